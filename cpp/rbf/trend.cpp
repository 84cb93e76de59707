#include "rbf/trend.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/linalg.hpp"
#include "support/triangular.hpp"

namespace paretrust {
namespace {

constexpr Index kRememberedSites = 25;
/// A trial may lower the curvature along its step to this share.
constexpr double kLeastBend = 0.01;
/// Curvatures this far apart show a singular slope, as of a root at its bound, or a wild value.
constexpr double kWildRatio = 20.0;

}  // namespace

SecantTrend::SecantTrend(const Surrogate& model) {
  for (Index l = 0; l < model.outputs(); ++l) {
    Matrix factor = model.convex_hessian(l);
    factor.diagonal() *= 1.0 + 1e-10;
    const bool usable = factor.allFinite() && cholesky_in_place(factor);
    starts_.push_back(usable ? Matrix(factor.triangularView<Eigen::Lower>()) : Matrix());
  }
}

void SecantTrend::observe(const RbfModel& model, const RowsView& values, double reach) {
  const Index n = model.dimension();
  const Index k = values.cols();
  require(values.rows() == n + 1, "There must be n + 1 rows of values.");
  if (sites_.empty()) {
    responds_ = diagonals_ = Matrix::Zero(n, k);
    typical_ = largest_ = Vector::Constant(k, std::nan(""));
    hessians_.resize(k);
  }
  require(responds_.rows() == n && responds_.cols() == k, "The problem's size has changed.");
  Site site{model.centre(), values.row(0).transpose(),
            model.simplex_slopes(values.bottomRows(n).rowwise() - values.row(0)),
            model.simplex_bias(), 0.0};
  site.spacing = 2.0 * site.bias.cwiseAbs().maxCoeff();
  for (Index l = 0; l < k; ++l) {
    const double rounding =
        8.0 * kEpsilon * (std::abs(site.values[l]) + site.slopes.col(l).lpNorm<1>()) / site.spacing;
    responds_.col(l) = (site.slopes.col(l).array().abs() > rounding).select(1.0, responds_.col(l));
    // An output can also stop responding, as a product does when one factor reaches zero.
    const double expected = typical_[l] * site.spacing * site.spacing;
    if (expected > 1e-2 * std::abs(site.values[l])) {
      responds_.col(l) = (site.slopes.col(l).array() == 0.0).select(0.0, responds_.col(l));
    }
  }
  // Across a step no longer than the simplex, the gradients' errors would pass for curvature.
  if (!sites_.empty() && (sites_.back().centre - site.centre).norm() <= site.spacing) {
    sites_.pop_back();
  }
  sites_.push_back(std::move(site));
  if (count(sites_) > kRememberedSites) sites_.pop_front();
  for (Index l = 0; l < k; ++l) rebuild(l, reach);
}

Vector SecantTrend::gradient(const Site& site, Index output) const {
  return site.slopes.col(output) - diagonals_.col(output).cwiseProduct(site.bias);
}

void SecantTrend::rebuild(Index output, double reach) {
  std::vector<std::pair<Vector, Vector>> pairs;
  largest_[output] = 0.0;
  // On a plateau, the curvature from before it would give the model a slope that is not there.
  if (sites_.back().slopes.col(output).isZero(0.0)) {
    diagonals_.col(output).setZero();
    hessians_[output] = LowRankMatrix(diagonals_.col(output), 0);
    return;
  }
  for (Index i = 0; i + 1 < count(sites_); ++i) {
    const Vector s = (sites_[i + 1].centre - sites_[i].centre).cwiseProduct(responds_.col(output));
    if (!(s.norm() > sites_[i + 1].spacing)) continue;
    const Vector before = gradient(sites_[i], output);
    const Vector after = gradient(sites_[i + 1], output);
    // With the values, each end's slope gives a curvature. On a quadratic both equal sᵀy.
    const double rise = sites_[i + 1].values[output] - sites_[i].values[output];
    const double early = 2.0 * (rise - before.dot(s));
    const double late = 2.0 * (after.dot(s) - rise);
    const double tame = std::abs(early) < std::abs(late) ? early : late;
    if (std::abs(early - late) > kWildRatio * std::abs(tame)) {
      typical_[output] = std::max(tame, 0.0) / s.squaredNorm();
      continue;
    }
    // A variable held at a bound may have a wild slope there, which says nothing of this step.
    Vector y = (s.array() != 0.0).select(after - before, 0.0);
    // The curvature at the new end matters, not the mean. A cubic's is sᵀy + 1.5(late − early);
    // going two thirds of the way there is as good, and safer.
    if (s.dot(y) > 0.0) y *= std::clamp(1.0 + (late - early) / s.dot(y), 0.3, 3.0);
    typical_[output] = std::max(s.dot(y) / s.squaredNorm(), kLeastBend * y.norm() / s.norm());
    largest_[output] = std::max(largest_[output], y.norm() / s.norm());
    pairs.emplace_back(s, y);
  }
  const bool started = output < count(starts_) && starts_[output].rows() == responds_.rows();
  const bool measured = started || std::isfinite(typical_[output]);
  double base = measured ? typical_[output] : sites_.back().slopes.col(output).norm() / reach;
  LowRankMatrix hessian((started ? 0.0 : base) * responds_.col(output), 2 * count(pairs) + 8);
  if (started) {
    const Matrix factors = responds_.col(output).asDiagonal() * starts_[output];
    for (Index j = 0; j < factors.cols(); ++j) hessian.add(factors.col(j), 1.0);
    base = largest(hessian.diagonal());
  }
  for (const auto& [s, y] : pairs) hessian.bfgs(s, y, kLeastBend);
  largest_[output] = std::max(largest_[output], base);
  if (measured) diagonals_.col(output) = hessian.diagonal().cwiseMin(largest_[output]);
  hessians_[output] = std::move(hessian);
}

bool SecantTrend::bend(const VectorView& step, const VectorView& changes) {
  require(!sites_.empty(), "There is no centre yet.");
  require(step.size() == responds_.rows() && changes.size() == responds_.cols(), "Wrong sizes.");
  bool followed = true;
  for (Index l = 0; l < changes.size(); ++l) {
    const Vector s = step.cwiseProduct(responds_.col(l));
    if (!(s.norm() > 2.0 * sites_.back().spacing)) continue;
    const bool shapeless = hessians_[l].rank() == 0;
    followed &= shapeless ? rescale(l, s, changes[l]) : bend_along(l, s, changes[l]);
  }
  return followed;
}

/// While the Hessian is a multiple of the identity, a trial sets that multiple.
bool SecantTrend::rescale(Index output, const Vector& s, double change) {
  const Site& site = sites_.back();
  const auto slopes = site.slopes.col(output);
  // The slope's bias is itself proportional to the curvature that is sought.
  const double lever = std::max(s.squaredNorm() - 2.0 * site.bias.dot(s), 0.5 * s.squaredNorm());
  const double wanted = std::max(0.0, 2.0 * (change - slopes.dot(s)) / lever);
  // Beyond this, the bias would be larger than the slope that it is taken out of.
  const double most = std::min(1e3 * slopes.norm() / s.norm(), slopes.norm() / site.bias.norm());
  typical_[output] = std::min(wanted, std::max(most, largest_[output]));
  diagonals_.col(output) = typical_[output] * responds_.col(output);
  hessians_[output] = LowRankMatrix(diagonals_.col(output), 0);
  return wanted <= 1.01 * typical_[output];
}

bool SecantTrend::bend_along(Index output, const Vector& s, double change) {
  LowRankMatrix& hessian = hessians_[output];
  const Vector image = hessian.times(s);
  const double before = s.dot(image);
  if (!(before > 0.0)) return true;
  const double wanted = 2.0 * (change - gradient(sites_.back(), output).dot(s));
  const double most = std::max(before, kWildRatio * largest_[output] * s.squaredNorm());
  const double ratio = std::clamp(wanted, kLeastBend * before, most) / before;
  // Along Hs, the correction keeps the model's conjugate directions. But a large one would give a
  // flat valley's Hessian a huge eigenvalue, so the rest goes along s itself.
  const double conjugate = std::min(ratio, 2.0);
  hessian.add(image, (conjugate - 1.0) / before);
  hessian.add(s, (ratio - conjugate) * before / (s.squaredNorm() * s.squaredNorm()));
  return wanted <= most;
}

}  // namespace paretrust
