#pragma once

#include "rbf/kernel.hpp"
#include "support/linalg.hpp"
#include "support/low_rank.hpp"

namespace paretrust {

/// n + 1 poised points: the origin, and the ends of n edges, the columns of a matrix D.
///
/// Where edge i lies along axis i, D is kept as its diagonal, and nothing costs more than O(n²).
class Simplex {
 public:
  /// The edges are (points − centre)/scale. Raises if they do not span the space.
  Simplex(const VectorView& centre, const RowsView& points, double scale);

  Index dimension() const { return squares_.size(); }
  /// The edges' squared lengths.
  const Vector& squares() const { return squares_; }
  /// D⁻¹z: the weights of the edges that add up to each column of z.
  void edge_weights(const MatrixView& z, Eigen::Ref<Matrix> weights) const;
  /// D⁻ᵀ·changes: the gradients of the linear functions that change so along the edges.
  Matrix slopes(const Matrix& changes) const;
  /// D·weights.
  Matrix combine(const Matrix& weights) const;
  /// The squared distances of the edges' ends from each column of z.
  void squared_distances(const MatrixView& z, Eigen::Ref<Matrix> squares) const;
  /// dᵀHd for each edge d.
  Vector forms(const LowRankMatrix& hessian) const;
  /// The kernel matrix of all n + 1 points, the origin first.
  Matrix kernel_matrix(const Kernel& kernel) const;
  Vector edge(Index i) const;

 private:
  bool axial() const { return edges_.size() == 0; }

  Vector lengths_;
  Vector squares_;
  Matrix edges_;
  Lu factor_;
};

/// The squared distances of the columns of `from` (down) from those of `to` (across).
Matrix pairwise_squares(const MatrixView& from, const MatrixView& to);
void to_kernel_values(const Kernel& kernel, Eigen::Ref<Matrix> squares);

}  // namespace paretrust
