#pragma once

#include "support/arrays.hpp"
#include "support/linalg.hpp"

namespace paretrust {

/// Minimize the last variable β subject to rows·x ≤ limits and bounds on the other variables.
struct LinearProgram {
  RowMatrix rows;
  Vector limits;
  Vector lower;
  Vector upper;
};

/// The rows that hold with equality, and equally many variables that are off their bounds.
struct SimplexBasis {
  Indices rows;
  Indices variables;
};

/// The bounded-variable dual simplex method with the long-step ratio test.
///
/// Its multipliers are valid at every step, so stopping early still bounds the optimum.
class DualSimplex {
 public:
  explicit DualSimplex(const LinearProgram& program) : program_(program) {}

  /// Starts from `basis`. Returns false if that is singular or has a negative multiplier.
  bool start(SimplexBasis basis);
  /// Pivots until the point is feasible, and so optimal, or `most` pivots are spent.
  void run(Index most);

  const SimplexBasis& basis() const { return basis_; }
  const Vector& point() const { return point_; }
  /// One per row of the program.
  Vector multipliers() const;

 private:
  /// A violated row, or the violated bound of a basic variable, as normal·x ≤ limit.
  struct Violation {
    Index row = -1;
    Index variable = -1;
    double amount = 0.0;
    Vector normal;
  };

  bool factorize();
  void update_point();
  Violation pick_violation(Index iteration) const;
  bool pivot(const Violation& violation);

  const LinearProgram& program_;
  SimplexBasis basis_;
  Matrix active_;  ///< The active rows, as columns.
  Lu factor_;
  Vector weights_;
  Vector costs_;
  Vector point_;
};

}  // namespace paretrust
