#include "programs/projection.hpp"

#include <cmath>

#include "programs/quadratic_program.hpp"
#include "support/linalg.hpp"

namespace paretrust {
namespace {

/// Minimize ½‖d‖² among `steps`. Row 0 is the goal, a linear term; `spare` rows follow it.
QuadraticProgram distance_program(const Region& steps, Index spare) {
  const Index rows = steps.rows().rows();
  QuadraticProgram program(1 + spare + rows, steps.lower(), steps.upper());
  program.hessian = LowRankMatrix(Vector::Ones(steps.dimension()), 0);
  program.shares(0, 0) = 1.0;
  program.rows.middleRows(1 + spare, rows) = steps.rows();
  program.limits.segment(1 + spare, rows) = steps.limits();
  return program;
}

}  // namespace

Vector project(const Region& region, const VectorView& inside, const VectorView& target,
               const RowsView& coupling, const VectorView& coupled_target) {
  const Index n = region.dimension();
  require(inside.size() == n && target.size() == n && coupling.cols() == n &&
              coupled_target.size() == coupling.rows(),
          "The sizes differ.");
  const Vector offset = inside - target;
  const Vector coupled_offset = times(coupling, inside) - coupled_target;
  // The answer is no farther from the target than `inside` is.
  const double reach = 2.0 * std::hypot(offset.norm(), coupled_offset.norm());
  if (reach == 0.0) return inside;
  QuadraticProgram program = distance_program(region.steps_from(inside, reach), 0);
  for (Index i = 0; i < coupling.rows(); ++i) program.hessian.add(coupling.row(i), 1.0);
  program.rows.row(0) = (offset + times(coupling.transpose(), coupled_offset)) / reach;
  return region.clip(inside + reach * solve_quadratic(program, {}).step);
}

std::optional<Vector> normal_step(const Region& steps, const VectorView& values,
                                  const RowsView& gradients) {
  const Index c = values.size();
  require(gradients.rows() == c && gradients.cols() == steps.dimension(), "The sizes differ.");
  QuadraticProgram program = distance_program(steps, c);
  Vector lengths = row_lengths(gradients);
  if (((lengths.array() == 0.0) && (values.array() > 0.0)).any()) return std::nullopt;
  lengths = (lengths.array() > 0.0).select(lengths, 1.0);
  program.rows.middleRows(1, c) = lengths.cwiseInverse().asDiagonal() * gradients;
  program.limits.segment(1, c) = -values.cwiseQuotient(lengths);
  program.shares.col(1).segment(1, c).setOnes();
  Vector step = solve_quadratic(program, {}).step;
  const Vector left = (values + times(gradients, step)).cwiseQuotient(lengths);
  if (!step.allFinite() || largest(left) > 1e-8) return std::nullopt;
  return step;
}

}  // namespace paretrust
