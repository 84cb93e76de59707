#pragma once

#include <deque>

#include "rbf/rbf_model.hpp"

namespace paretrust {

/// One quasi-Newton Hessian per output, for the quadratic trend under an RBF.
///
/// Each Hessian is rebuilt by BFGS from the gradients at the recent centres, starting from a
/// multiple of the identity that fits the latest step. Trial points then correct it along their
/// steps. It stays positive semidefinite, and within a factor of the curvature that was observed.
class SecantTrend {
 public:
  SecantTrend() = default;
  /// Starts from the Hessians of another model, in place of multiples of the identity.
  explicit SecantTrend(const Surrogate& model);

  /// Records the simplex gradients of `model`, whose centre and n points have these `values`.
  /// Until curvature has been seen, it is guessed so that each output's minimum lies `reach` away.
  void observe(const RbfModel& model, const RowsView& values, double reach);
  /// Makes the trend pass through a trial point at `step` from the centre, where the outputs
  /// changed by `changes`. Returns false if a change is too wild to follow.
  bool bend(const VectorView& step, const VectorView& changes);

  const std::vector<LowRankMatrix>& hessians() const { return hessians_; }

 private:
  struct Site {
    Vector centre;
    Vector values;
    Matrix slopes;  ///< Simplex gradients, one column per output.
    Vector bias;    ///< Their error per unit of curvature.
    double spacing;
  };

  void rebuild(Index output, double reach);
  bool rescale(Index output, const Vector& s, double change);
  bool bend_along(Index output, const Vector& s, double change);
  Vector gradient(const Site& site, Index output) const;

  std::deque<Site> sites_;
  std::vector<LowRankMatrix> hessians_;
  std::vector<Matrix> starts_;  ///< Per output, F with FFᵀ its first Hessian; or empty.
  /// 1 where an output has responded to a variable. Elsewhere it gets no curvature either.
  Matrix responds_;
  /// The Hessians' diagonals, which take the bias out of the simplex gradients.
  Matrix diagonals_;
  Vector typical_;  ///< The latest curvature; NaN until measured.
  Vector largest_;  ///< The largest ‖y‖/‖s‖ among the remembered steps.
};

}  // namespace paretrust
