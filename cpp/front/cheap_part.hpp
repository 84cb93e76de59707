#pragma once

#include <functional>

#include "rbf/surrogate.hpp"

namespace paretrust {

/// What is known without an expensive call: the feasible polytope, and the cheap functions.
struct CheapPart {
  Region region;
  /// A point inside the polytope.
  Vector interior;
  /// Where the cheap values stand among the objectives and constraints.
  Indices columns;
  std::function<Vector(const Vector&)> values;
  std::function<RowMatrix(const Vector&)> jacobian;
};

/// A local minimizer of output 0 over `region`, with the other outputs below zero by a small
/// margin, so that rounding leaves them met. `start` may lie outside; `inside` does not.
Vector minimize_first(const Surrogate& outputs, const Region& region, const Vector& inside,
                      const Vector& start, double tolerance);

/// A point near `x` in the polytope at which every cheap value is below zero. This is a local
/// search: where it fails, the point is only less violating.
Vector nearest_feasible(const CheapPart& cheap, const Vector& x);

}  // namespace paretrust
