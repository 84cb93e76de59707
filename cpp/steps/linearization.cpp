#include "steps/linearization.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "programs/projection.hpp"
#include "steps/slopes.hpp"
#include "support/linalg.hpp"

namespace paretrust {
namespace {

Indices consecutive(Index first, Index size) {
  Indices indices(size);
  std::iota(indices.begin(), indices.end(), first);
  return indices;
}

}  // namespace

Linearization::Linearization(const Surrogate& models, const VectorView& x, const VectorView& values,
                             Index objectives, const Region& region)
    : x_(x),
      objectives_(objectives),
      width_(values.size()),
      owners_(models.piece_owners()),
      values_(values),
      jacobian_(models.pieces().jacobian(x)),
      steps_(region.steps_from(x, 1.0)) {
  require(width_ == models.outputs() && objectives > 0 && objectives <= width_, "Sizes differ.");
  if (owners_.empty()) return;
  values_ = predicted_ = models.pieces().values(x);
  values_.head(width_) = values;
}

Goal Linearization::common_descent(Vector scales, Merit limits) const {
  require(scales.size() == objectives_, "There must be one scale per objective.");
  Merit changes{consecutive(0, objectives_), values_.head(objectives_), std::move(scales)};
  return {Goal::Kind::kDescend, std::move(changes), std::move(limits), x_, {}};
}

std::optional<Direction> Linearization::steepest(const Goal& goal, DirectionSolver& solver) const {
  const auto solve = [&](const Goal& own) -> std::optional<Direction> {
    const LinearGoal linear = own.linearized(values_, jacobian_, steps_);
    if (!linear.gradients.allFinite() || !linear.offsets.allFinite()) return std::nullopt;
    return solver.solve(linear.gradients, linear.offsets, linear.steps);
  };
  if (owners_.empty()) return solve(goal);

  Indices terms;
  Indices limits;
  std::optional<Direction> direction =
      solve({goal.kind, in_pieces(goal.merit, owners_, width_, terms),
             in_pieces(goal.limits, owners_, width_, limits), goal.start, goal.frozen});
  if (!direction) return direction;
  const Vector all = direction->weights;
  const Index rows = steps_.rows().rows();
  direction->weights.resize(count(goal.merit.outputs) + rows + count(goal.limits.outputs));
  direction->weights << folded(all.head(count(terms)), terms), all.segment(count(terms), rows),
      folded(all.tail(count(limits)), limits);
  return direction;
}

double Linearization::criticality() const {
  if (owners_.empty()) return paretrust::criticality(values_, jacobian_, objectives_, steps_);
  if (!jacobian_.allFinite() || !predicted_.allFinite()) return std::nan("");
  const Index k = objectives_;
  const Merit changes{consecutive(0, k), predicted_.head(k), Vector::Ones(k)};
  const Merit limits{consecutive(k, width_ - k), Vector::Zero(width_ - k),
                     Vector::Ones(width_ - k)};
  Indices terms;
  const Goal goal{Goal::Kind::kDescend,
                  in_pieces(changes, owners_, width_, terms),
                  in_pieces(limits, owners_, width_, terms),
                  x_,
                  {}};
  const LinearGoal linear = goal.linearized(predicted_, jacobian_, steps_);
  DirectionProgram program;
  program.load(linear.gradients, linear.offsets, linear.steps);
  return program.solve().omega;
}

std::optional<Vector> Linearization::normal_step(const Merit& limits, const Region& region,
                                                 double reach) const {
  limits.check_sizes(width_);
  Indices terms;
  const Merit own = in_pieces(limits, owners_, width_, terms);
  const std::optional<Vector> step = paretrust::normal_step(
      region.steps_from(x_, reach), entries_of(values_, own.outputs) - own.levels,
      reach * rows_of(jacobian_, own.outputs));
  if (!step) return std::nullopt;
  return Vector(reach * *step);
}

Vector Linearization::curvature_to(const VectorView& x, const VectorView& values) const {
  require(x.size() == x_.size() && values.size() == width_, "The sizes differ.");
  const Vector step = x - x_;
  const Vector slopes = times(jacobian_, step);
  Vector expected = slopes.head(width_);
  // The kink where another piece takes over is no curvature.
  for (Index piece = 0; piece < count(owners_); ++piece) {
    const Index owner = owners_[piece];
    const double change = values_[width_ + piece] + slopes[width_ + piece] - values_[owner];
    expected[owner] = std::max(expected[owner], change);
  }
  return 2.0 * (values - this->values() - expected).cwiseAbs() / step.squaredNorm();
}

}  // namespace paretrust
