#pragma once

#include <algorithm>

#include "rbf/simplex.hpp"

namespace paretrust {

/// An interpolant Σ cᵢφ(‖z − zᵢ‖) + constant + slopeᵀz, with one column per output.
struct RbfCoefficients {
  Matrix weights;
  Vector constants;
  Matrix slopes;
};

/// The factorized interpolation conditions of (4), which all outputs share.
///
/// The points are a poised simplex, then extra points. Each extra point gives one vector of the
/// null space of the tail: itself, less its barycentric weights on the simplex. With these as the
/// columns of Z, the Cholesky factor of ZᵀΦZ grows by one row per point, in O(n²).
class RbfSystem {
 public:
  RbfSystem(const Kernel& kernel, Simplex simplex);

  const Kernel& kernel() const { return *kernel_; }
  const Simplex& simplex() const { return simplex_; }
  Index extra_count() const { return extras_; }
  Index size() const { return simplex_.dimension() + 1 + extras_; }
  auto extra_points() const { return points_.leftCols(extras_); }

  /// Adds, in order and up to `most` points in all, each z = (candidate − centre)/scale whose pivot
  /// τ² exceeds `least`, which keeps the coefficients bounded (section 4.3). Returns their rows.
  ///
  /// With `orthonormal`, τ² is the pivot in an orthonormal basis of the null space, as in ORBIT.
  /// Otherwise it is the squared power function at z, which does not vanish as the simplex shrinks.
  Indices add(const RowsView& candidates, const Vector& centre, double scale, Index most,
              double least, bool orthonormal);
  /// Forgets all but the first `kept`; the factors' leading parts stay valid.
  void drop_extra_points(Index kept) {
    extras_ = std::clamp<Index>(kept, 0, extras_);
    gram_size_ = std::min(gram_size_, extras_);
  }
  /// Interpolates `values`, one row per point in the order given.
  RbfCoefficients solve(const Matrix& values) const;
  Vector squared_distances(const Vector& z) const;

 private:
  /// Candidates, which wait in the columns after the extra points. A copy would double the memory.
  struct Batch {
    Matrix schur;  ///< What is left of ZᵀΦZ on them, once the points before are eliminated.
    Vector terms;  ///< The size of the terms that cancel in each pivot.
  };

  Batch prepare(Index b);
  Indices admit(Batch& batch, Index most, double least, bool orthonormal);
  /// The pivot of ZᵀZ that a point with these barycentric weights would have.
  double gram_pivot(const Vector& barycentric);
  void reserve(Index capacity);

  const Kernel* kernel_;
  Simplex simplex_;
  Index extras_ = 0;
  Matrix simplex_kernel_;  ///< Φ on the simplex; built when the first extra point needs it.
  Matrix points_;
  Matrix barycentric_;    ///< Λ, so that Z = [−Λ; I].
  Matrix simplex_image_;  ///< The simplex's rows of ΦZ.
  Matrix kernel_factor_;  ///< Upper triangular, with RᵀR = ZᵀΦZ.
  Matrix gram_factor_;    ///< The same for ZᵀZ, of the first `gram_size_` extra points.
  Index gram_size_ = 0;
};

}  // namespace paretrust
