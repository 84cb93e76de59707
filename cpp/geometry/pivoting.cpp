#include "geometry/pivoting.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "programs/direction.hpp"
#include "support/linalg.hpp"

namespace paretrust {
namespace {

/// A step within `steps` that goes far along the unit vector z.
Vector step_along(const Region& steps, const Vector& z) {
  const Vector straight = steps.clip(z / z.cwiseAbs().maxCoeff());
  return steps.contains(straight) ? straight : farthest_step(z, steps);
}

/// The v for which I − vvᵀ turns `coordinates` onto the first axis.
Vector reflector(const Vector& coordinates) {
  Vector v = coordinates.normalized();
  v[0] += v[0] < 0.0 ? -1.0 : 1.0;
  return v / std::sqrt(std::abs(v[0]));
}

}  // namespace

AffineBasis::AffineBasis(const VectorView& centre)
    : centre_(centre),
      basis_(Matrix::Identity(centre.size(), centre.size())),
      missing_(centre.size()) {}

void AffineBasis::reflect(const Vector& v) {
  auto directions = basis_.rightCols(v.size());
  const Vector image = times(directions, v);
  add_outer(directions, -1.0, image, v);
}

Indices AffineBasis::select(const RowsView& candidates, double least) {
  require(candidates.cols() == centre_.size(), "The candidates have the wrong dimension.");
  Matrix parts = candidates.transpose().colwise() - centre_;
  if (missing_ < centre_.size()) parts = product(basis_.rightCols(missing_).transpose(), parts);
  Vector pivots = parts.colwise().squaredNorm();
  Indices chosen;
  std::vector<Vector> reflectors;
  while (missing_ > 0 && pivots.size() > 0) {
    Index best = 0;
    if (!(pivots.maxCoeff(&best) > least * least)) break;
    chosen.push_back(best);
    const Vector& v = reflectors.emplace_back(reflector(parts.col(best).tail(missing_--)));
    pivots[best] = 0.0;
    // Pivots only fall, so a candidate that is too small once needs no more work.
    for (Index j = 0; j < parts.cols(); ++j) {
      if (!(pivots[j] > least * least)) continue;
      auto part = parts.col(j).tail(v.size());
      part -= v.dot(part) * v;
      pivots[j] = part.tail(missing_).squaredNorm();
    }
  }
  // Once no direction is missing, nobody needs the basis.
  for (Index i = 0; missing_ > 0 && i < count(reflectors); ++i) reflect(reflectors[i]);
  return chosen;
}

RowMatrix AffineBasis::sample(const Region& region, double radius, Index most, bool other_side) {
  const Region steps = region.steps_from(centre_, radius);
  RowMatrix points(std::clamp<Index>(most, 0, missing_), centre_.size());
  for (Index i = 0; i < points.rows(); ++i) {
    const Vector z = basis_.col(centre_.size() - missing_);
    Vector wide = step_along(steps, z);
    Vector narrow = step_along(steps, -z);
    if (-z.dot(narrow) > (1.0 + 1e-9) * z.dot(wide)) std::swap(wide, narrow);
    if (other_side && std::abs(z.dot(narrow)) > 0.1 * std::abs(z.dot(wide))) wide = narrow;
    points.row(i) = region.clip(centre_ + radius * wide);
    const Vector coordinates = times(basis_.rightCols(missing_).transpose(), wide);
    if (coordinates.squaredNorm() > 0.0) reflect(reflector(coordinates));
    --missing_;
  }
  return points;
}

RowMatrix spanning_steps(const Region& region, const VectorView& centre, double radius) {
  const Region steps = region.steps_from(centre, radius);
  if (steps.rows().rows() > 0) {
    const RowMatrix points = AffineBasis(centre).sample(region, radius, centre.size(), false);
    return points.rowwise() - centre.transpose();
  }
  const Eigen::ArrayXd upper = steps.upper();
  const Eigen::ArrayXd lower = steps.lower();
  const Vector lengths = radius * (upper >= 0.5 * -lower).select(upper, lower);
  return lengths.asDiagonal();
}

Indices nearest_within(const RowsView& points, const bool* usable, const VectorView& centre,
                       double radius) {
  require(points.cols() == centre.size(), "The points have the wrong dimension.");
  std::vector<std::pair<double, Index>> found;
  for (Index i = 0; i < points.rows(); ++i) {
    if (!usable[i]) continue;
    const auto offset = points.row(i).transpose() - centre;
    const double distance = offset.lpNorm<Eigen::Infinity>();
    if (distance > 0.0 && distance <= radius * (1.0 + 1e-9)) {
      found.emplace_back(offset.squaredNorm(), i);
    }
  }
  std::sort(found.begin(), found.end());
  Indices rows;
  rows.reserve(found.size());
  for (const auto& entry : found) rows.push_back(entry.second);
  return rows;
}

}  // namespace paretrust
