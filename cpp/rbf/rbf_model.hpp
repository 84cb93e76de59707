#pragma once

#include <string>

#include "rbf/rbf_system.hpp"
#include "rbf/surrogate.hpp"

namespace paretrust {

/// The models (4) of several outputs on one set of points, each over an optional quadratic trend
/// ½(x − centre)ᵀH(x − centre).
///
/// It works in (x − centre)/radius, where the pivots do not depend on the trust region's size.
class RbfModel final : public Surrogate {
 public:
  /// `shape` is in the solver's coordinates. `points` are n points that are poised with `centre`.
  RbfModel(const std::string& kernel, double shape, const VectorView& centre, double radius,
           const RowsView& points);

  /// Adds, in order, the candidates that pass RbfSystem::add, until there are `most` points.
  /// Returns their positions. The model must then be fitted again.
  Indices add_points(const RowsView& candidates, Index most, double least_pivot, bool orthonormal);
  void drop_extra_points(Index kept) { system_.drop_extra_points(kept); }
  /// Interpolates `values`: a row for the centre, for each of `points`, and for each added point.
  void fit(const RowsView& values, std::vector<LowRankMatrix> trend = {});

  /// The gradients, as columns, of the linear functions with these changes from centre to `points`.
  Matrix simplex_slopes(const Matrix& changes) const;
  /// The error that the curvature of ½‖x‖² causes in such a gradient.
  Vector simplex_bias() const;
  const Vector& centre() const { return centre_; }

  Index dimension() const override { return centre_.size(); }
  Index outputs() const override { return fitted_.constants.size(); }
  Vector values(const VectorView& x) const override;
  RowMatrix jacobian(const VectorView& x) const override;
  Matrix hessian(const VectorView& x, Index output) const;
  Vector hessian_bound(const Region& region) const override;
  Matrix convex_hessian(Index output) const override;

 private:
  Vector offset(const VectorView& x) const;
  Vector point(Index i) const;
  /// With only the simplex, the weights vanish and the interpolant is linear.
  bool has_weights() const { return system_.extra_count() > 0; }

  Vector centre_;
  double scale_;
  RbfSystem system_;
  RbfCoefficients fitted_;
  std::vector<LowRankMatrix> trend_;
};

}  // namespace paretrust
