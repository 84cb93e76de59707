#include "geometry/pivoting.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "programs/direction.hpp"
#include "support/linalg.hpp"
#include "support/separation.hpp"
#include "support/triangular.hpp"

namespace paretrust {
namespace {

/// A step within `steps` that goes far along the unit vector z.
Vector step_along(const Region& steps, const Vector& z) {
  const Vector straight = steps.clip(z / z.cwiseAbs().maxCoeff());
  return steps.contains(straight) ? straight : farthest_step(z, steps);
}

/// A point that was placed at the radius lies within it, whatever the rounding.
bool is_within(double distance, double radius) { return distance <= radius * (1.0 + 1e-9); }

/// Reflections that are applied together, as matrix products. More would leave the cache.
constexpr Index kPanel = 32;

/// Up to `most` columns, each the farthest from the span of those before, while above `least`.
///
/// A distance only falls as the span grows, so each is brought up to date only if it could win.
Indices farthest_columns(const MatrixView& columns, Vector squares, double least, Index most) {
  // Below this share of the longest, differences of squares have lost too many digits.
  const double floor = std::max(least * least, 1e-8 * largest(squares));
  Matrix span(columns.rows(), most);
  Vector buffer(most);
  Indices seen(columns.cols(), 0);
  Indices chosen;
  while (count(chosen) < most) {
    const Index k = count(chosen);
    const auto update = [&](Index j) {
      const Index unseen = k - std::exchange(seen[j], k);
      auto parts = buffer.head(unseen).setZero();
      add_times(parts, 1.0, span.middleCols(k - unseen, unseen).transpose(), columns.col(j));
      squares[j] -= parts.squaredNorm();
    };
    Index best = 0;
    squares.maxCoeff(&best);
    update(best);
    for (Index j = 0; j < squares.size(); ++j) {
      if (squares[j] > squares[best]) update(j);
      if (squares[j] > squares[best]) best = j;
    }
    if (!(squares[best] > floor)) break;
    Vector part = columns.col(best);
    for (int pass = 0; pass < 2; ++pass) {
      add_times(part, -1.0, span.leftCols(k), times(span.leftCols(k).transpose(), part));
    }
    span.col(k) = part.normalized();
    squares[best] = -kInfinity;
    chosen.push_back(best);
  }
  return chosen;
}

}  // namespace

AffineBasis::AffineBasis(const VectorView& centre)
    : centre_(centre), reflectors_(centre.size(), 0), missing_(centre.size()) {}

void AffineBasis::cover(const Vector& coordinates) {
  const Index j = covered();
  if (j == reflectors_.cols()) {
    reflectors_.conservativeResize(Eigen::NoChange, std::min(2 * j + kPanel, centre_.size()));
  }
  reflectors_.col(j).setZero();
  if (const double length = coordinates.norm(); length > 0.0) {
    auto v = reflectors_.col(j).tail(missing_);
    v = coordinates / length;
    v[0] += v[0] < 0.0 ? -1.0 : 1.0;
    v /= std::sqrt(std::abs(v[0]));
  }
  --missing_;
}

void AffineBasis::reflect(Eigen::Ref<Matrix> columns, Index first) const {
  const Index n = centre_.size();
  for (Index j = first; j < covered(); j += kPanel) {
    const auto panel = reflectors_.block(j, j, n - j, std::min(kPanel, covered() - j));
    auto rest = columns.bottomRows(n - j);
    if (columns.cols() < 8) {
      for (auto column : rest.colwise()) {
        for (const auto& v : panel.colwise()) column -= v.dot(column) * v;
      }
      continue;
    }
    // The product of the reflections is I − VL⁻¹Vᵀ, where L is VᵀV's lower part with a diagonal
    // of 1.
    Matrix overlaps = product(panel.transpose(), panel);
    Matrix weights = product(panel.transpose(), rest);
    solve_lower(overlaps, weights, true);
    add_product(rest, -1.0, panel, weights);
  }
}

Vector AffineBasis::direction(Index i) const {
  const Index n = centre_.size();
  Vector z = Vector::Unit(n, covered() + i);
  for (Index j = covered() - 1; j >= 0; --j) {
    const auto v = reflectors_.col(j).tail(n - j);
    z.tail(n - j) -= v.dot(z.tail(n - j)) * v;
  }
  return z;
}

RowMatrix AffineBasis::missing_directions() const {
  RowMatrix directions(missing_, centre_.size());
  for (Index i = 0; i < missing_; ++i) directions.row(i) = direction(i);
  return directions;
}

Indices AffineBasis::select(const RowsView& candidates, double least) {
  require(candidates.cols() == centre_.size(), "The candidates have the wrong dimension.");
  Matrix parts = candidates.transpose().colwise() - centre_;
  Indices positions(parts.cols());
  std::iota(positions.begin(), positions.end(), 0);
  Vector squares(parts.cols());
  Indices chosen;
  for (Index first = 0; missing_ > 0;) {
    reflect(parts.leftCols(count(positions)), first);
    first = covered();
    // Pivots only fall, so a candidate that is too small once needs no more work.
    Index live = 0;
    for (Index j = 0; j < count(positions); ++j) {
      squares[live] = parts.col(j).tail(missing_).squaredNorm();
      if (positions[j] < 0 || !(squares[live] > least * least)) continue;
      if (live < j) parts.col(live).tail(missing_) = parts.col(j).tail(missing_);
      positions[live++] = positions[j];
    }
    positions.resize(live);
    if (live == 0) break;
    if (missing_ <= kPanel) {
      const Indices last = cover_rest(parts.block(first, 0, missing_, live).transpose(), least);
      for (const Index j : last) chosen.push_back(positions[j]);
      break;
    }
    const Indices panel =
        farthest_columns(parts.block(first, 0, missing_, live), squares.head(live), least, kPanel);
    if (panel.empty()) break;
    for (const Index j : panel) {
      reflect(parts.middleCols(j, 1), first);
      cover(parts.col(j).tail(missing_));
      chosen.push_back(std::exchange(positions[j], -1));
    }
  }
  return chosen;
}

Indices AffineBasis::cover_rest(Matrix parts, double least) {
  Indices chosen;
  chosen.reserve(missing_);
  Vector work(parts.rows());
  while (missing_ > 0) {
    auto rest = parts.rightCols(missing_);
    work.setZero();
    for (Index i = 0; i < missing_; ++i) work += rest.col(i).cwiseAbs2();
    Index best = 0;
    if (!(work.maxCoeff(&best) > least * least)) break;
    cover(rest.row(best));
    const auto v = reflectors_.col(covered() - 1).tail(rest.cols());
    rest.row(best).setZero();
    add_times(work.setZero(), 1.0, rest, v);
    add_outer(rest, -1.0, work, v);
    chosen.push_back(best);
  }
  return chosen;
}

RowMatrix AffineBasis::sample(const Region& region, double radius, Index most, bool other_side) {
  const Region steps = region.steps_from(centre_, radius);
  RowMatrix points(std::clamp<Index>(most, 0, missing_), centre_.size());
  for (Index i = 0; i < points.rows(); ++i) {
    const Vector z = direction(0);
    Vector wide = step_along(steps, z);
    Vector narrow = step_along(steps, -z);
    if (-z.dot(narrow) > (1.0 + 1e-9) * z.dot(wide)) std::swap(wide, narrow);
    if (other_side && std::abs(z.dot(narrow)) > 0.1 * std::abs(z.dot(wide))) wide = narrow;
    points.row(i) = region.clip(centre_ + radius * wide);
    reflect(wide, 0);
    cover(wide.tail(missing_));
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

std::vector<Neighbour> neighbours(const RowsView& points, const bool* usable,
                                  const VectorView& centre, double radius) {
  require(points.cols() == centre.size(), "The points have the wrong dimension.");
  std::vector<Neighbour> found;
  found.reserve(points.rows());
  for (Index i = 0; i < points.rows(); ++i) {
    if (!usable[i]) continue;
    const auto [square, distance] = separation(points.row(i).data(), centre.data(), centre.size());
    if (distance > 0.0 && is_within(distance, radius)) found.push_back({square, distance, i});
  }
  std::sort(found.begin(), found.end(), [](const Neighbour& a, const Neighbour& b) {
    return a.square < b.square || (a.square == b.square && a.row < b.row);
  });
  return found;
}

Indices rows_within(const std::vector<Neighbour>& neighbours, double radius, Index most) {
  Indices rows;
  rows.reserve(neighbours.size());
  for (const Neighbour& neighbour : neighbours) {
    if (count(rows) >= most) break;
    if (is_within(neighbour.distance, radius)) rows.push_back(neighbour.row);
  }
  return rows;
}

Indices nearest_within(const RowsView& points, const bool* usable, const VectorView& centre,
                       double radius) {
  return rows_within(neighbours(points, usable, centre, radius), radius, points.rows());
}

}  // namespace paretrust
