#pragma once

#include "rbf/surrogate.hpp"

namespace paretrust {

/// The values and the gradients of some functions at one point.
struct FirstOrder {
  Vector values;
  RowMatrix jacobian;
};

struct SecantSettings {
  Index memory;          ///< The most directions in which the curvature is known.
  double amplification;  ///< The most by which orthogonalizing may magnify a secant's error.
  bool warps;            ///< Whether an output may be the logarithm of a quadratic.
  bool learns_diagonal;  ///< Whether the curvature in other directions may differ by variable.
};

/// Convex quadratic models whose Hessians meet many secant equations at once, by block BFGS.
///
/// The secants come from anywhere along a front, so they are not conjugate, and updating by one
/// after another would forget all but the last. A model is log(1 + tq)/t of its quadratic q, with
/// the t that fits the secants best. So a root or a logarithm of a quadratic is modelled as well as
/// the quadratic itself, whose level sets it has.
class SecantModel final : public Surrogate {
 public:
  SecantModel(Index dimension, Index outputs, SecantSettings settings);

  /// Offers a step, which ends at `end`. The most trusted come first. Returns false once it is
  /// full.
  bool add_secant(const VectorView& step, const FirstOrder& end, const FirstOrder& start);
  /// Builds the models about `x`. Without secants, each minimum is guessed to lie `reach` away.
  void fit(const VectorView& x, const FirstOrder& there, double reach);
  /// Takes `x` for the centre, with these values and the predicted gradients.
  void move(const VectorView& x, const VectorView& values);
  /// Changes the curvature along the step to `x`, so that the models have these values there.
  void bend(const VectorView& x, const VectorView& values);

  Index dimension() const override { return centre_.size(); }
  Index outputs() const override { return warps_.size(); }
  Vector values(const VectorView& x) const override;
  RowMatrix jacobian(const VectorView& x) const override;
  Vector hessian_bound(const Region& region) const override;
  const LowRankMatrix* quasi_newton(Index output) const override { return &hessians_[output]; }

 private:
  struct Secant {
    Vector step;
    FirstOrder end, start;
  };

  double best_warp(Index output) const;
  LowRankMatrix hessian(Index output) const;

  SecantSettings settings_;
  std::vector<Secant> secants_;
  Matrix basis_;     ///< Orthonormal columns Q that span the steps.
  Matrix triangle_;  ///< R, such that QR holds the steps, each of length 1.
  Vector errors_;    ///< By how much each column of Q magnifies the errors of the secants.
  /// Of the first steps offered: the values at their ends, and there the slopes along them.
  std::vector<Eigen::Array<double, Eigen::Dynamic, 4>> sections_;
  Vector centre_;
  FirstOrder at_centre_;
  Vector warps_;
  std::vector<LowRankMatrix> hessians_;
  bool has_bent_ = false;
};

}  // namespace paretrust
