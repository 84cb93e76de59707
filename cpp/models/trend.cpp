#include "models/trend.hpp"

#include <algorithm>
#include <cmath>

namespace paretrust {
namespace {

constexpr Index kRememberedSites = 25;
/// One observation may change the curvature along its step by at most these factors.
constexpr double kLeastBend = 0.01;
constexpr double kMostBend = 1e3;
/// Curvatures this far apart show a singular slope, as of a root or a logarithm at its bound.
constexpr double kWildRatio = 20.0;

}  // namespace

void SecantTrend::observe(const RbfModel& model, const RowsView& values, double reach) {
  const Index n = model.dimension();
  const Index k = values.cols();
  require(values.rows() == n + 1, "The values have the wrong shape.");
  if (sites_.empty()) {
    responds_ = Matrix::Zero(n, k);
    typical_ = Vector::Constant(k, std::nan(""));
    hessians_.assign(k, LowRankMatrix(Vector::Zero(n), 0));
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
  }
  // Across a step no longer than the simplex, the gradients' errors would pass for curvature.
  if (!sites_.empty() && (sites_.back().centre - site.centre).norm() <= site.spacing) {
    sites_.pop_back();
  }
  sites_.push_back(std::move(site));
  if (count(sites_) > kRememberedSites) sites_.pop_front();
  for (Index l = 0; l < k; ++l) rebuild(l, reach);
}

Vector SecantTrend::gradient(const Site& site, Index output, const Vector& diagonal) const {
  return site.slopes.col(output) - diagonal.cwiseProduct(site.bias);
}

void SecantTrend::rebuild(Index output, double reach) {
  const Index pairs = count(sites_) - 1;
  const auto responds = responds_.col(output);
  const Vector diagonal = hessians_[output].diagonal();
  std::vector<Vector> steps;
  std::vector<Vector> changes;
  for (Index i = 0; i < pairs; ++i) {
    const Vector s = (sites_[i + 1].centre - sites_[i].centre).cwiseProduct(responds);
    if (!(s.squaredNorm() > 0.0)) continue;
    const Vector before = gradient(sites_[i], output, diagonal);
    const Vector after = gradient(sites_[i + 1], output, diagonal);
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
    steps.push_back(s);
    changes.push_back(y);
  }
  const double guess = sites_.back().slopes.col(output).norm() / reach;
  const double base = std::isfinite(typical_[output]) ? typical_[output] : guess;
  LowRankMatrix hessian(base * responds, 2 * pairs + 8);
  for (Index i = 0; i < count(steps); ++i) hessian.bfgs(steps[i], changes[i], kLeastBend);
  hessians_[output] = std::move(hessian);
}

bool SecantTrend::bend(const VectorView& step, const VectorView& changes) {
  require(!sites_.empty(), "There is no centre yet.");
  require(step.size() == responds_.rows() && changes.size() == responds_.cols(), "Wrong sizes.");
  const Site& site = sites_.back();
  bool followed = true;
  for (Index l = 0; l < changes.size(); ++l) {
    LowRankMatrix& hessian = hessians_[l];
    const Vector s = step.cwiseProduct(responds_.col(l));
    const Vector image = hessian.times(s);
    const double before = s.dot(image);
    if (!(s.squaredNorm() > 0.0)) continue;
    if (sites_.size() == 1 || !(before > 0.0)) {
      // The slope's bias is itself proportional to the curvature that is sought.
      const double lever =
          std::max(s.squaredNorm() - 2.0 * site.bias.dot(s), 0.5 * s.squaredNorm());
      double base = std::max(0.0, 2.0 * (changes[l] - site.slopes.col(l).dot(s)) / lever);
      const double most =
          kMostBend * std::max(before, site.slopes.col(l).norm() * s.norm()) / lever;
      followed = followed && base <= most;
      typical_[l] = base = std::min(base, most);
      hessian = LowRankMatrix(base * responds_.col(l), 0);
      continue;
    }
    const double wanted = 2.0 * (changes[l] - gradient(site, l, hessian.diagonal()).dot(s));
    followed = followed && wanted <= kMostBend * before;
    hessian.add(image, (std::clamp(wanted / before, kLeastBend, kMostBend) - 1.0) / before);
  }
  return followed;
}

}  // namespace paretrust
