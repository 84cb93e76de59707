#pragma once

#include <functional>
#include <optional>
#include <utility>

#include "programs/dual_simplex.hpp"
#include "programs/region.hpp"

namespace paretrust {

/// A solution of (Pm) with its certificate: slope ≤ ω ≤ omega, whatever produced it.
struct Direction {
  Vector step;
  /// Multipliers of the gradients, on the simplex, then of the region's rows.
  Vector weights;
  /// The decrease that `step` achieves.
  double slope = 0.0;
  /// The decrease that, by the weights, no step exceeds.
  double omega = kInfinity;
  /// Whether the two meet.
  bool certified = false;
};

/// low ≤ A·(d, β) ≤ high, with A by columns. Column j holds the dense rows, then a 1 for the bounds
/// of d[j]; β has no bounds.
struct SparseForm {
  Index n;  ///< The size of d.
  Vector entries;
  Vector low;
  Vector high;
};

/// (Pm) with offsets: minimize max(offsets + gradients·d) over a bounded region of steps that
/// holds d = 0. ω is how far that lies below max(offsets).
class DirectionProgram {
 public:
  void load(const RowsView& gradients, const VectorView& offsets, const Region& steps);
  /// The loaded program with every row scaled to size 1, which is what OSQP should be given.
  SparseForm sparse_form() const;

  /// The solution, if the previous program's basis is optimal or one pivot from it.
  std::optional<Direction> reuse_basis();
  /// Certifies an approximate solution of sparse_form(); the dual simplex finishes it if need be.
  Direction finish(const VectorView& point, const VectorView& multipliers);
  /// Solves from nothing.
  Direction solve();

 private:
  Direction certify(const Vector& point, const Vector& multipliers) const;
  SimplexBasis guess_basis(const Vector& point, const Vector& multipliers) const;
  Direction pivot_from(const SimplexBasis& basis);

  LinearProgram program_;
  Index goals_ = 0;
  Vector row_sizes_;
  double unit_ = 1.0;  ///< The size of the smallest gradient: the scaled β's unit.
  SimplexBasis last_;
};

/// Solves one descent's programs in turn, each from the last optimal basis if that will do.
class DirectionSolver {
 public:
  /// Gives a point and the multipliers of all constraints that roughly solve the program: OSQP.
  using Approximation = std::function<std::pair<Vector, Vector>(const SparseForm&)>;

  explicit DirectionSolver(Approximation approximate) : approximate_(std::move(approximate)) {}
  /// Minimizes max(offsets + gradients·d) over `steps`.
  Direction solve(const RowsView& gradients, const VectorView& offsets, const Region& steps);

 private:
  Approximation approximate_;
  DirectionProgram program_;
};

/// The one of `steps` that goes farthest along `direction`.
Vector farthest_step(const Vector& direction, const Region& steps);

/// ω of each gradient alone: how far it can fall over `steps`.
Vector largest_falls(const RowsView& gradients, const Region& steps);

}  // namespace paretrust
