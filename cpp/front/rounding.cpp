#include "front/rounding.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "programs/projection.hpp"
#include "support/linalg.hpp"
#include "support/order.hpp"

namespace paretrust {
namespace {

/// How many allowed values the beam search tries on either side of a variable's nearest one.
constexpr Index kReach = 16;
/// How many partial points it keeps after each variable.
constexpr Index kBeamWidth = 64;
/// So many of its points are completed at most, since each may cost a quadratic program.
constexpr Index kCompletions = 8;
/// A row that is broken by less than this is met as well as rounding allows.
constexpr double kLeastExcess = 1e-15;
/// How far an unbounded variable may move to meet a row, as a multiple of the point's size.
constexpr double kUnboundedReach = 1e3;

struct Partial {
  Vector point, excess;
  double distance = 0;
};

struct Extension {
  Index parent;
  double value, distance;
};

/// The allowed values around `position` that lie between the ends.
std::vector<double> values_near(const Grid& grid, double position, double lower, double upper,
                                bool& exhaustive) {
  const Index first = grid.nearest(lower);
  const Index last = grid.nearest(upper);
  const Index middle = std::clamp(grid.nearest(position), first, last);
  const Index reach = last - first > 2 * kReach ? kReach : last - first;
  std::vector<double> values;
  for (Index place = std::max(middle - reach, first); place <= std::min(middle + reach, last);
       ++place) {
    values.push_back(grid.at(place));
  }
  exhaustive = exhaustive && count(values) == last - first + 1;
  return values;
}

/// The best of the partial points with one more variable fixed. `relief` is how far the variables
/// after it can lower each row, and `weight` is their largest coefficient.
std::vector<Partial> extended(const std::vector<Partial>& partials, Index variable,
                              const std::vector<double>& values, const Vector& column,
                              const Vector& relief, double weight, bool& exhaustive) {
  std::vector<Extension> extensions;
  std::vector<double> keys;
  for (Index p = 0; p < count(partials); ++p) {
    const Partial& partial = partials[p];
    for (const double value : values) {
      const double move = value - partial.point[variable];
      double worst = 0;
      Index row = 0;
      for (; row < column.size(); ++row) {
        const double excess = partial.excess[row] + move * column[row];
        if (excess > relief[row]) break;
        worst = std::max(worst, excess);
      }
      if (row < column.size()) continue;
      extensions.push_back({p, value, partial.distance + std::abs(move)});
      // Removing an excess moves the other variables at least this far, in the 1-norm.
      keys.push_back(extensions.back().distance + worst / weight);
    }
  }
  exhaustive = exhaustive && count(keys) <= kBeamWidth;
  std::vector<Partial> best;
  for (const Index e : least_of(Eigen::Map<Eigen::ArrayXd>(keys.data(), count(keys)), kBeamWidth)) {
    Partial& next = best.emplace_back(partials[extensions[e].parent]);
    next.excess += (extensions[e].value - next.point[variable]) * column;
    next.point[variable] = extensions[e].value;
    next.distance = extensions[e].distance;
  }
  return best;
}

}  // namespace

double Grid::at(Index place) const {
  if (positions.size() > 0) return positions[place];
  return static_cast<double>(place) / static_cast<double>(std::max<Index>(size - 1, 1));
}

Index Grid::nearest(double position) const {
  if (positions.size() == 0) {
    return std::llround(std::clamp(position, 0.0, 1.0) * static_cast<double>(size - 1));
  }
  const double* first = positions.data();
  const Index above = std::lower_bound(first, first + size - 1, position) - first;
  return above > 0 && position - first[above - 1] <= first[above] - position ? above - 1 : above;
}

Rounding::Rounding(std::vector<Grid> grids, const RowsView& rows, const VectorView& limits,
                   double tolerance)
    : grids_(std::move(grids)), rows_(rows), limits_(limits), tolerance_(tolerance) {
  require(count(grids_) == rows.cols() && limits.size() == rows.rows(), "The sizes differ.");
}

Rounding::Beam Rounding::beam(const Vector& target, const Vector& lower,
                              const Vector& upper) const {
  Vector weights(dimension());
  Matrix relief = Matrix::Zero(rows_.rows(), dimension());
  Indices order;
  for (Index j = 0; j < dimension(); ++j) {
    weights[j] = lower[j] < upper[j] ? largest(rows_.col(j).cwiseAbs()) : 0.0;
    if (weights[j] > 0 && grids_[j].size > 0) order.push_back(j);
    for (Index row = 0; row < rows_.rows(); ++row) {
      const double entry = rows_(row, j);
      if (entry != 0) relief(row, j) = entry * (target[j] - (entry > 0 ? lower[j] : upper[j]));
    }
  }
  // The coarsest variables go first, so that the finer ones can make up for their rounding.
  const auto coarseness = [&](Index j) { return weights[j] / static_cast<double>(grids_[j].size); };
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return coarseness(a) > coarseness(b); });

  Beam beam;
  std::vector<Partial> partials{{target, (times(rows_, target) - limits_).array() - tolerance_}};
  for (const Index j : order) {
    relief.col(j).setZero();
    weights[j] = 0;
    const double weight = largest(weights);
    const auto values = values_near(grids_[j], target[j], lower[j], upper[j], beam.exhaustive);
    partials = extended(partials, j, values, rows_.col(j), relief.rowwise().sum(),
                        weight > 0 ? weight : 1.0, beam.exhaustive);
    if (partials.empty()) break;
  }
  for (Partial& partial : partials) beam.points.push_back(std::move(partial.point));
  return beam;
}

std::optional<Vector> Rounding::nearest(const Vector& target, const Vector& lower,
                                        const Vector& upper) const {
  const auto relaxed = projected(target.cwiseMax(lower).cwiseMin(upper), lower, upper);
  if (!relaxed) return std::nullopt;
  if (auto found = completed(rounded(*relaxed), lower, upper)) return found;
  const std::vector<Vector> points = beam(*relaxed, lower, upper).points;
  for (Index p = 0; p < std::min(count(points), kCompletions); ++p) {
    if (auto found = completed(rounded(points[p]), lower, upper)) return found;
  }
  return std::nullopt;
}

Vector Rounding::rounded(Vector point) const {
  for (Index j = 0; j < dimension(); ++j) {
    if (grids_[j].size > 0) point[j] = grids_[j].at(grids_[j].nearest(point[j]));
  }
  return point;
}

std::optional<Vector> Rounding::projected(Vector point, const Vector& lower,
                                          const Vector& upper) const {
  Vector swept = point;
  if (sweep(swept, lower, upper)) return swept;
  if (lower == upper) return std::nullopt;
  // Sweeps creep where rows meet at a sharp angle, and there a quadratic program does not.
  const double reach =
      (upper - lower).allFinite() ? 1.0 : kUnboundedReach * largest(point.cwiseAbs(), 1.0);
  const Region box(lower, upper, RowMatrix(0, dimension()), Vector(0));
  const Vector excess = (times(rows_, point) - limits_) / reach;
  const auto step = normal_step(box.steps_from(point, reach), excess, rows_);
  if (!step) return std::nullopt;
  point = box.clip(point + reach * *step);
  if (!sweep(point, lower, upper)) return std::nullopt;
  return point;
}

std::optional<Vector> Rounding::completed(const Vector& point, Vector lower, Vector upper) const {
  for (Index j = 0; j < dimension(); ++j) {
    if (grids_[j].size > 0) lower[j] = upper[j] = point[j];
  }
  return projected(point, lower, upper);
}

bool Rounding::sweep(Vector& point, const Vector& lower, const Vector& upper) const {
  if (rows_.rows() == 0) return true;
  Vector direction(dimension());
  // Each projection on a single row meets it, or brings another variable to its bound.
  for (Index left = dimension() + 4;; --left) {
    Index row = 0;
    const double excess = (times(rows_, point) - limits_).maxCoeff(&row);
    for (Index j = 0; j < dimension(); ++j) {
      const double entry = rows_(row, j);
      direction[j] = (entry > 0 ? point[j] > lower[j] : point[j] < upper[j]) ? entry : 0.0;
    }
    const double length = direction.squaredNorm();
    if (excess <= kLeastExcess || length == 0 || left == 0) return excess <= tolerance_;
    point = (point - excess / length * direction).cwiseMax(lower).cwiseMin(upper);
  }
}

}  // namespace paretrust
