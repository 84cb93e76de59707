#include "rbf/quasi_newton.hpp"

#include <algorithm>
#include <cmath>

namespace paretrust {
namespace {

/// A longer memory saved hardly any evaluations.
constexpr double kLongestMemory = 40.0;
/// Rebuilding the Hessians takes variables × outputs × memory² operations, and at most about this.
constexpr double kMostOperations = 2e7;
/// Along a step where a cost is flat or concave, its model keeps this share of its curvature.
constexpr double kFlattening = 0.2;
/// A far point may raise the curvature so much that the step to it would shrink by this factor. A
/// wild value says little about the centre.
constexpr double kWildest = 20.0;

Index memory_for(Index dimension, Index outputs) {
  require(dimension > 0 && outputs > 0, "There must be a variable and an output.");
  const double size = static_cast<double>(dimension) * static_cast<double>(outputs);
  return static_cast<Index>(std::min(std::sqrt(kMostOperations / size), kLongestMemory));
}

}  // namespace

QuasiNewtonModel::QuasiNewtonModel(Index dimension, Index outputs, Index costs)
    : costs_(costs),
      memory_(memory_for(dimension, outputs)),
      centre_(Vector::Zero(dimension)),
      values_(Vector::Zero(outputs)),
      noise_(values_),
      gradients_(RowMatrix::Constant(outputs, dimension, std::nan(""))),
      outputs_(outputs, Output{Secants(memory_), LowRankMatrix(centre_, 0), centre_}) {}

void QuasiNewtonModel::set_noise(const VectorView& deviations) {
  require(deviations.size() == outputs(), "There must be one deviation per output.");
  noise_ = deviations;
}

void QuasiNewtonModel::observe(const VectorView& x, const VectorView& values,
                               const RowsView& jacobian) {
  learn(x, values, jacobian, false);
}

void QuasiNewtonModel::centre_on(const VectorView& x, const VectorView& values,
                                 const RowsView& jacobian, double reach) {
  learn(x, values, jacobian, true);
  centre_ = x;
  values_ = values;
  gradients_ = jacobian;
  for (Index l = 0; l < outputs(); ++l) rebuild(l, reach);
}

void QuasiNewtonModel::learn(const VectorView& x, const VectorView& values,
                             const RowsView& jacobian, bool arrives) {
  require(x.size() == dimension() && values.size() == outputs() && jacobian.rows() == outputs() &&
              jacobian.cols() == dimension(),
          "The sizes differ.");
  for (Index l = 0; l < outputs(); ++l) {
    Output& own = outputs_[l];
    const Vector before = gradients_.row(l);
    const Vector after = jacobian.row(l);
    if (!after.allFinite()) continue;
    own.responds = (after.array() != 0.0).select(1.0, own.responds);
    const Vector s = (x - centre_).cwiseProduct(own.responds);
    if (!before.allFinite() || s.isZero(0.0) || memory_ == 0) continue;
    own.has_moved = true;
    // A variable held at a bound may have a wild slope there, which says nothing of this step.
    Vector y = (s.array() != 0.0).select(after - before, 0.0);
    const double mean = s.dot(y);
    if (!std::isfinite(mean)) continue;
    if (std::abs(mean) > 1e-10 * std::abs(values[l]) + 100.0 * noise_[l]) {
      // The cubic through both values and slopes has the curvature sᵀy ± this at its two ends.
      const double trend = 3.0 * (s.dot(before + after) - 2.0 * (values[l] - values_[l]));
      y *= std::clamp(1.0 + (arrives ? trend : -trend) / mean, 0.3, 3.0);
    }
    if (!arrives) {
      const double usual = before.cwiseAbs().dot(s.cwiseAbs()) + std::abs(own.hessian.form(s));
      if (usual > 0.0) y *= std::min(1.0, kWildest * usual / std::abs(s.dot(y)));
    }
    const auto curves_upwards = [&] { return s.dot(y) > 1e-8 * s.cwiseAbs().dot(y.cwiseAbs()); };
    if (l < costs_ && !curves_upwards()) {
      if (own.secants.empty()) continue;
      y = (s.array() != 0.0).select(kFlattening * own.hessian.times(s), 0.0);
      if (!curves_upwards()) continue;
    }
    if (!own.secants.empty() || !y.isZero(0.0)) own.secants.add(s, y);
  }
}

void QuasiNewtonModel::rebuild(Index output, double reach) {
  Output& own = outputs_[output];
  const bool is_cost = output < costs_;
  if (own.secants.empty()) {
    const double guess = gradients_.row(output).cwiseAbs().maxCoeff() / reach;
    own.is_convex = is_cost && !own.has_moved && std::isfinite(guess) && guess > 0.0;
    own.hessian = LowRankMatrix((own.is_convex ? guess : 0.0) * own.responds, 0);
    return;
  }
  const double sign = is_cost ? 1.0 : own.secants.sign();
  own.is_convex = sign > 0.0;
  own.hessian =
      sign == 0.0 ? own.secants.indefinite() : own.secants.definite(sign, own.responds, is_cost);
  if (!std::isfinite(own.hessian.frobenius_bound())) {
    own = Output{Secants(memory_), LowRankMatrix(Vector::Zero(dimension()), 0), own.responds};
  }
}

Vector QuasiNewtonModel::values(const VectorView& x) const {
  require(x.size() == dimension(), "The dimensions differ.");
  const Vector step = x - centre_;
  Vector result(outputs());
  for (Index l = 0; l < outputs(); ++l) {
    result[l] = values_[l] + (gradients_.row(l).dot(step) + 0.5 * outputs_[l].hessian.form(step));
  }
  return result;
}

RowMatrix QuasiNewtonModel::jacobian(const VectorView& x) const {
  require(x.size() == dimension(), "The dimensions differ.");
  const Vector step = x - centre_;
  RowMatrix result = gradients_;
  if (step.isZero(0.0)) return result;
  for (Index l = 0; l < outputs(); ++l)
    result.row(l) += outputs_[l].hessian.times(step).transpose();
  return result;
}

Vector QuasiNewtonModel::hessian_bound(const Region& /*region*/) const {
  Vector bounds(outputs());
  for (Index l = 0; l < outputs(); ++l) bounds[l] = outputs_[l].hessian.frobenius_bound();
  return bounds;
}

const LowRankMatrix* QuasiNewtonModel::quasi_newton(Index output) const {
  return outputs_.at(output).is_convex ? &outputs_[output].hessian : nullptr;
}

}  // namespace paretrust
