#pragma once

#include "support/linalg.hpp"
#include "support/low_rank.hpp"

namespace paretrust {

/// Minimize ½dᵀBd + t + penalty·v subject to rows·d − shares·(t, v) ≤ limits and a finite box.
///
/// A row with a share of t is a goal, so that t is their maximum. A row with a share of v is a
/// constraint that may be broken at a price. The last row must be −v ≤ 0. B is positive definite.
struct QuadraticProgram {
  LowRankMatrix hessian;
  Matrix dense;  ///< If it is not empty, B is `hessian` plus this.
  RowMatrix rows;
  Eigen::MatrixX2d shares;
  Vector limits;
  Vector lower;
  Vector upper;
  double penalty = 1e4;

  /// A program of `count` rows of zeros, and the row for v.
  QuadraticProgram(Index count, const Vector& lower_ends, const Vector& upper_ends);
  /// B·d.
  Vector curved(const Vector& d) const;
};

struct QuadraticSolution {
  Vector step;
  Eigen::Vector2d levels;  ///< t and v.
  Vector multipliers;
  /// Per variable, −1 or 1 where it is held at its lower or upper bound, and 0 where it is free.
  Eigen::ArrayXd sides;
};

/// The Newton equations of some rows of a program, reduced to one unknown per row and per factor
/// of B. With C = (factors, rowsᵀ), forming and solving them costs O(n) for a fixed size of C.
class NewtonSystem {
 public:
  NewtonSystem(const QuadraticProgram& program, const Indices& rows);

  /// For B + D in place of B and rows·d − shares·τ − softness·y in the rows. `mobility` is
  /// 1/(B's base + D), which is zero for a variable that is held.
  void factorize(const Vector& mobility, const Vector& softness);
  /// Solves for d, the rows' multipliers y and τ = (t, v), given the equations' right sides.
  QuadraticSolution solve(Vector for_step, const Vector& for_rows,
                          const Eigen::Vector2d& for_levels) const;

 private:
  /// Replaces `forces` by (B + D)⁻¹·forces, without the factors of B.
  void move(Eigen::Ref<Matrix> forces) const;

  const Matrix& dense_;
  Matrix root_;  ///< With a dense B, the Cholesky factor of I + MBM, for M = diag(mobility_).
  Index rank_;
  Matrix columns_;
  Matrix frame_;
  Matrix moved_columns_;
  Vector mobility_;  ///< With a dense B, its square root.
  Lu factor_;
};

/// Solves the program. `guess` is the solution of a similar one, or empty.
///
/// Correcting the guess's active set takes a few solves when it works. When it cycles, an
/// interior-point method, which degenerate rows do not trouble, finds the set.
QuadraticSolution solve_quadratic(const QuadraticProgram& program, const QuadraticSolution& guess);

/// Mehrotra's predictor–corrector method on some of the rows. Multipliers of slack rows are zero.
QuadraticSolution interior_point(const QuadraticProgram& program, const Indices& rows);

}  // namespace paretrust
