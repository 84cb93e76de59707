#include "process/covariance.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include "support/linalg.hpp"

namespace paretrust {

using Eigen::ArrayXd;

namespace {

// Relative to the diagonal: enough for Cholesky to succeed on a few hundred points.
constexpr double kJitter = 1e-12;

/// A rising map of [0, 1] onto itself: log(1 + (e^bend - 1) u) / bend, mirrored if bend < 0.
ArrayXd straightened(const ArrayXd& u, double bend) {
  if (std::abs(bend) < 1e-3) return u;
  const double growth = std::expm1(std::abs(bend));
  if (bend > 0) return (1 + growth * u).log() / bend;
  return 1 + (1 + growth * (1 - u)).log() / bend;
}

/// The same for one value, with its slope. `growth` is e^|bend| - 1.
std::pair<double, double> straightened(double u, double bend, double growth) {
  if (std::abs(bend) < 1e-3) return {u, 1};
  const double inner = 1 + growth * (bend > 0 ? u : 1 - u);
  return {(bend > 0 ? 0 : 1) + std::log(inner) / bend, growth / (inner * std::abs(bend))};
}

}  // namespace

Covariance::Covariance(Index variables) : n_(variables), prior_mean_(kParts + 3 * variables) {
  const double size = std::log(static_cast<double>(variables));
  // The parts start out with about equal shares of the variance, and the noise with none.
  prior_mean_.head(kParts) << 0.5, 0.5 - size, 1.0, 1.5 - size, 3.0 - size, 3.0 - 2 * size, -14.0;
  prior_mean_.segment(kParts, n_).setConstant(4.0 - size);
  prior_mean_.tail(2 * n_).setZero();
  set_parameters(prior_mean_);
}

void Covariance::set_parameters(const Vector& parameters) {
  parameters_ = parameters.cwiseMax(-30.0).cwiseMin(12.0);
  amplitude_ = parameters_.head(kParts).array().exp();
  sharpness_ = parameters_.segment(kParts, n_).array().exp();
  weight_ = parameters_.segment(kParts + n_, n_).array().exp();
  parameters_.tail(n_) = parameters_.tail(n_).cwiseMax(-8.0).cwiseMin(8.0);
  growth_.resize(n_);
  for (Index i = 0; i < n_; ++i) growth_[i] = std::expm1(std::abs(bend(i)));
}

double Covariance::bend(Index variable) const {
  // Learning jitters about its goal. A dead zone lets a polynomial stay exactly one.
  constexpr double kDeadZone = 0.25;
  const double parameter = parameters_[kParts + 2 * n_ + variable];
  return parameter - std::clamp(parameter, -kDeadZone, kDeadZone);
}

void Covariance::set_points(const Matrix& points, double extent) {
  unit_points_ = points.cwiseMax(0.0).cwiseMin(1.0);
  extent_ = extent;
}

void Covariance::append(const Column& column) {
  points_.conservativeResize(points_.rows() + 1, n_);
  points_.bottomRows(1) = column.at.transpose();
}

void Covariance::fill(Matrix& matrix) {
  const Index size = unit_points_.rows();
  points_.resize(size, n_);
  for (Index i = 0; i < n_; ++i) points_.col(i) = straightened(unit_points_.col(i), bend(i));
  origin_ = points_.colwise().mean();
  points_ = (points_.array().rowwise() - origin_.transpose()) / extent_;
  for (Matrix* square : {&matrix, &radial_, &radial_slope_, &mixed_}) {
    square->setZero(size, size);
  }
  for (Index p = 0; p < size; ++p) {
    const Index below = size - p;
    auto total = matrix.col(p).tail(below).array();
    auto distance = radial_slope_.col(p).tail(below).array();
    auto mixed = mixed_.col(p).tail(below).array();
    auto radial = radial_.col(p).tail(below).array();
    for (Index i = 0; i < n_; ++i) {
      const auto others = points_.col(i).tail(below).array();
      const double own = points_(p, i);
      const double scaled = weight_[i] * own;
      distance += sharpness_[i] * (others - own).square();
      mixed += scaled * others;
      total += others * (amplitude_[kLinear] * weight_[i] * scaled +
                         amplitude_[kSquare] * scaled * scaled * others) +
               amplitude_[kAdditive] * weight_[i] / (1 + sharpness_[i] * (others - own).square());
    }
    distance = distance.sqrt();
    radial = amplitude_[kRadial] * (-distance).exp();
    total += radial * (1 + distance + distance.square() / 3) + amplitude_[kConstant] +
             amplitude_[kMixed] * mixed.square();
    for (Index q = 0; q < below; ++q) {
      const double r = distance[q];
      const double decay = radial[q];
      radial[q] = decay * (1 + r + r * r * (1.0 / 3));
      distance[q] = decay * (1 + r) * (-1.0 / 6);
    }
  }
  noise_ = amplitude_[kNoise] + kJitter * matrix.diagonal().maxCoeff();
  matrix.diagonal().array() += noise_;
}

Eigen::ArrayXXd Covariance::drift_per_bend() const {
  constexpr double kStep = 0.01;
  Eigen::ArrayXXd drift(points_.rows(), n_);
  for (Index i = 0; i < n_; ++i) {
    const ArrayXd moved = straightened(unit_points_.col(i), bend(i) + kStep) / extent_;
    drift.col(i) = (moved - moved.mean() - points_.col(i).array()) / kStep;
  }
  return drift;
}

Vector Covariance::weighted_slope(const Matrix& weights) const {
  const Index size = points_.rows();
  const Eigen::ArrayXXd drift = drift_per_bend();
  Vector slope = Vector::Zero(parameters_.size());
  Eigen::ArrayXXd by_part = Eigen::ArrayXXd::Zero(n_, kParts);  // per variable
  Eigen::ArrayXXd scratch(size, 5);
  // The lower triangle with half of the diagonal gives half of each symmetric sum.
  for (Index p = 0; p < size; ++p) {
    const Index below = size - p;
    auto weight = scratch.col(0).head(below);
    auto on_radial = scratch.col(1).head(below);
    auto on_mixed = scratch.col(2).head(below);
    auto alone = scratch.col(3).head(below);
    auto pull = scratch.col(4).head(below);  // half the slope in the difference d_i
    weight = weights.col(p).tail(below);
    weight[0] /= 2;
    on_radial = weight * radial_slope_.col(p).tail(below).array();
    on_mixed = amplitude_[kMixed] * weight * mixed_.col(p).tail(below).array();
    slope[kRadial] += (weight * radial_.col(p).tail(below).array()).sum();
    slope[kConstant] += amplitude_[kConstant] * weight.sum();
    for (Index i = 0; i < n_; ++i) {
      const auto others = points_.col(i).tail(below).array();
      const auto drifts = drift.col(i).tail(below);
      const double own = points_(p, i);
      const double v = weight_[i];
      const double additive = amplitude_[kAdditive] * v;
      const double linear = amplitude_[kLinear] * v * v;
      const double square = amplitude_[kSquare] * v * v * own;
      alone = (1 + sharpness_[i] * (others - own).square()).inverse();
      pull = sharpness_[i] * (others - own) * (on_radial - additive * weight * alone.square());
      const auto on_product = weight * (linear + 2 * square * others) + 2 * v * on_mixed;
      slope[kParts + i] += (pull * (others - own)).sum();
      slope[kParts + 2 * n_ + i] +=
          (2 * pull * (drifts - drift(p, i)) + on_product * (drift(p, i) * others + own * drifts))
              .sum();
      by_part(i, kAdditive) += additive * (weight * alone).sum();
      by_part(i, kLinear) += linear * own * (weight * others).sum();
      by_part(i, kSquare) += square * own * (weight * others.square()).sum();
      by_part(i, kMixed) += v * own * (on_mixed * others).sum();
    }
  }
  slope.head(kParts).array() += by_part.colwise().sum().transpose();
  // The tail is of second degree in each v_i, and the additive part of first.
  slope.segment(kParts + n_, n_).array() += 2 * by_part.rowwise().sum() - by_part.col(kAdditive);
  slope[kNoise] += amplitude_[kNoise] * weights.trace() / 2;
  return slope;
}

Vector Covariance::prior_slope() const {
  // Normal priors. The length scales are drawn to their common mean, and that to a fixed one. A
  // variable that matters to the tail likely matters to the radial part.
  constexpr double kPartPrecision = 0.06;
  constexpr double kSharpnessPrecision = 0.3;
  constexpr double kWeightPrecision = 0.5;
  constexpr double kBendPrecision = 0.8;
  constexpr double kCouplingPrecision = 0.3;
  const auto variables = static_cast<double>(n_);
  const ArrayXd offset = parameters_ - prior_mean_;
  const double common = offset.segment(kParts, n_).mean();
  const ArrayXd apart = offset.segment(kParts, n_) - common;
  const ArrayXd weights = offset.segment(kParts + n_, n_);
  const ArrayXd coupled = kCouplingPrecision * (apart - weights);
  Vector slope(offset.size());
  slope.head(kParts) = -kPartPrecision * offset.head(kParts);
  slope.segment(kParts, n_) =
      -kSharpnessPrecision * apart - (coupled - coupled.mean()) - common / variables;
  slope.segment(kParts + n_, n_) = coupled - kWeightPrecision * weights;
  slope.tail(n_) = -kBendPrecision * offset.tail(n_);
  // With many variables there are few points for each, which would be fitted to chance.
  slope.tail(3 * n_) *= std::max(1.0, variables / 8);
  return slope;
}

void Covariance::evaluate(const Vector& x, Column& column) const {
  const Index size = points_.rows();
  column.values.setConstant(size, amplitude_[kConstant]);
  column.distance.setZero(size);
  column.product.setZero(size);
  column.alone.resize(size, n_);
  column.at.resize(n_);
  column.stretch.resize(n_);
  for (Index i = 0; i < n_; ++i) {
    const auto [value, slope] = straightened(std::clamp(x[i], 0.0, 1.0), bend(i), growth_[i]);
    column.at[i] = (value - origin_[i]) / extent_;
    column.stretch[i] = slope / extent_;
    const double* others = points_.col(i).data();
    double* __restrict alone = column.alone.col(i).data();
    double* __restrict distance = column.distance.data();
    double* __restrict product = column.product.data();
    double* __restrict total = column.values.data();
    const double own = column.at[i];
    const double sharpness = sharpness_[i];
    const double scaled = weight_[i] * own;
    const double linear = amplitude_[kLinear] * weight_[i] * scaled;
    const double square = amplitude_[kSquare] * scaled * scaled;
    const double share = amplitude_[kAdditive] * weight_[i];
    for (Index p = 0; p < size; ++p) {
      const double apart = sharpness * (others[p] - own) * (others[p] - own);
      distance[p] += apart;
      product[p] += scaled * others[p];
      alone[p] = 1 / (1 + apart);
      total[p] += others[p] * (linear + square * others[p]) + share * alone[p];
    }
  }
  column.distance = column.distance.sqrt();
  column.decay = amplitude_[kRadial] * (-column.distance).exp();
  column.values.array() +=
      column.decay * (1 + column.distance + column.distance.square() * (1.0 / 3)) +
      amplitude_[kMixed] * column.product.square();
}

double Covariance::diagonal(const Column& column) const {
  const auto scaled = weight_ * column.at;
  const double mixed = (scaled * column.at).sum();
  return amplitude_[kRadial] + amplitude_[kAdditive] * weight_.sum() + amplitude_[kConstant] +
         (scaled.square() * (amplitude_[kLinear] + amplitude_[kSquare] * column.at.square()))
             .sum() +
         amplitude_[kMixed] * mixed * mixed;
}

Eigen::MatrixX2d Covariance::slopes(const Column& column, const Vector& for_mean,
                                    const Vector& for_variance) const {
  Eigen::MatrixX2d slopes(n_, 2);
  ArrayXd along;
  const double own_product = (weight_ * column.at.square()).sum();
  for (Index i = 0; i < n_; ++i) {
    const auto others = points_.col(i).array();
    const double v = weight_[i];
    const double linear = v * v * amplitude_[kLinear];
    const double square = 2 * v * v * amplitude_[kSquare] * column.at[i];
    const double mixed = 2 * v * amplitude_[kMixed];
    along = sharpness_[i] * (others - column.at[i]) *
                (column.decay * (1 + column.distance) * (1.0 / 3) +
                 2 * amplitude_[kAdditive] * v * column.alone.col(i).square()) +
            others * (linear + square * others + mixed * column.product);
    const double own = column.at[i] * (linear + square * column.at[i] + mixed * own_product);
    slopes(i, 0) = column.stretch[i] * for_mean.dot(along.matrix());
    slopes(i, 1) = column.stretch[i] * (own - for_variance.dot(along.matrix()));
  }
  return slopes;
}

}  // namespace paretrust
