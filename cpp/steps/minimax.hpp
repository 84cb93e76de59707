#pragma once

#include "steps/merit.hpp"

namespace paretrust {

struct MinimaxSolution {
  Vector point;
  /// The multipliers of the goal's terms, on the simplex.
  Vector weights;
};

/// A local minimizer of `goal` on the models, over a bounded region, with `limits` at most 0.
///
/// This is the model subproblem: (A7) and (A8), the default step, and the constrained steps.
/// It runs sequential quadratic programming from `start`, on the models' gradients and a
/// limited-memory BFGS matrix, until an iteration promises less than the share `tolerance` of
/// the decrease so far. Where the limits cannot be met, it comes as near as it can.
///
/// With `kinks`, the models themselves need not be smooth. The matrix then also learns from
/// rejected points, so that the steps follow a kink.
MinimaxSolution minimize_largest(const Surrogate& models, const Merit& goal, const Merit& limits,
                                 const Region& region, const VectorView& start, double tolerance,
                                 bool kinks = false);

}  // namespace paretrust
