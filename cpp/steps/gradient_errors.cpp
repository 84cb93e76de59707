#include "steps/gradient_errors.hpp"

#include <algorithm>
#include <cmath>

#include "steps/slopes.hpp"

namespace paretrust {
namespace {

/// An objective's unit is at least this share of its slope. Otherwise, where the bounds allow it no
/// gain at all, its rounding would be magnified without limit.
constexpr double kLeastScale = 1e-9;
/// Until curvature is seen, a slope is taken to change by this share over the unit of distances.
constexpr double kLeastSlopeChange = 0.1;

}  // namespace

void CurvatureEstimate::note_step(const Linearization& from, const VectorView& x,
                                  const VectorView& values) {
  require(x.size() == from.x().size() && values.size() == latest_.size(), "The sizes differ.");
  const bool is_long = (x - from.x()).lpNorm<Eigen::Infinity>() >= kNeighbourhood / 2.0;
  if (!is_long && !latest_.isZero(0.0)) return;
  latest_ = from.curvature_to(x, values);
  largest_ = latest_.cwiseMax(0.5 * largest_);
}

Vector CurvatureEstimate::slope_changes(Index n, double size) const {
  return latest_ * (kNeighbourhood * size * static_cast<double>(n) / 2.0);
}

Vector CurvatureEstimate::slope_units(const Linearization& at, double size) const {
  require(at.values().size() == latest_.size(), "The sizes differ.");
  const Index k = at.objectives();
  return paretrust::slope_units(at.jacobian().topRows(k), at.steps(),
                                slope_changes(at.x().size(), size).head(k), kLeastScale);
}

double CurvatureEstimate::balanced_spacing(const Linearization& at, const NoiseLevels& noise,
                                           const VectorView& values, double size) const {
  const Vector deviations = noise.at(values);
  require(at.values().size() == latest_.size() && values.size() == latest_.size(), "Sizes differ.");
  double ratio = 0.0;
  for (Index l = 0; l < deviations.size(); ++l) {
    const double slope = largest(at.jacobian().row(l).cwiseAbs());
    const double bend = std::max(largest_[l], kLeastSlopeChange / size * slope);
    if (bend > 0.0) ratio = std::max(ratio, deviations[l] / bend);
  }
  return 3.0 * std::sqrt(ratio);
}

}  // namespace paretrust
