#include "rbf/simplex.hpp"
#include "support/linalg.hpp"

namespace paretrust {
namespace {

/// Whether point i differs from the centre only in variable i, up to the rounding of scaling.
bool lies_along_axes(const VectorView& centre, const RowsView& points) {
  const Eigen::ArrayXd rounding = 2.0 * kEpsilon * centre.array().abs().max(1.0);
  Eigen::ArrayXd excess(centre.size());
  for (Index i = 0; i < points.rows(); ++i) {
    excess = (points.row(i).transpose() - centre).array().abs() - rounding;
    excess[i] = -excess[i];
    if (excess.maxCoeff() > 0.0) return false;
  }
  return true;
}

/// ‖a − b‖² = ‖a‖² + ‖b‖² − 2aᵀb, from the products with the columns b of `to`.
void from_products(Eigen::Ref<Matrix> products, const Vector& squares, const MatrixView& to) {
  for (Index j = 0; j < to.cols(); ++j) {
    products.col(j) =
        (squares.array() + to.col(j).squaredNorm() - 2.0 * products.col(j).array()).max(0.0);
  }
}

}  // namespace

Matrix pairwise_squares(const MatrixView& from, const MatrixView& to) {
  Matrix squares = product(from.transpose(), to);
  from_products(squares, from.colwise().squaredNorm(), to);
  return squares;
}

void to_kernel_values(const Kernel& kernel, Eigen::Ref<Matrix> squares) {
  for (Index j = 0; j < squares.cols(); ++j) kernel.to_values(squares.col(j).array());
}

Simplex::Simplex(const VectorView& centre, const RowsView& points, double scale) {
  const Index n = centre.size();
  require(n > 0 && points.rows() == n && points.cols() == n, "A simplex needs n points.");
  require(scale > 0.0, "The scale must be positive.");
  if (lies_along_axes(centre, points)) {
    lengths_ = (points.diagonal() - centre) / scale;
    squares_ = lengths_.cwiseAbs2();
  } else {
    edges_ = (points.transpose().colwise() - centre) / scale;
    squares_ = edges_.colwise().squaredNorm();
    factor_ = Lu(edges_);
    const Vector pivots = factor_.pivots().cwiseAbs();
    require(pivots.minCoeff() > kEpsilon * pivots.maxCoeff(), "The points are not poised.");
  }
  require(squares_.allFinite(), "The points must be finite.");
}

void Simplex::edge_weights(const MatrixView& z, Eigen::Ref<Matrix> weights) const {
  if (!axial()) return factor_.solve_columns(z, weights);
  for (Index j = 0; j < z.cols(); ++j) weights.col(j) = z.col(j).cwiseQuotient(lengths_);
}

Matrix Simplex::slopes(const Matrix& changes) const {
  if (axial()) return changes.array().colwise() / lengths_.array();
  return factor_.solve_columns_transposed(changes);
}

Matrix Simplex::combine(const Matrix& weights) const {
  if (axial()) return lengths_.asDiagonal() * weights;
  return product(edges_, weights);
}

void Simplex::squared_distances(const MatrixView& z, Eigen::Ref<Matrix> squares) const {
  if (axial()) {
    for (Index j = 0; j < z.cols(); ++j) squares.col(j) = lengths_.cwiseProduct(z.col(j));
  } else {
    squares.setZero();
    add_product(squares, 1.0, edges_.transpose(), z);
  }
  from_products(squares, squares_, z);
}

Vector Simplex::forms(const LowRankMatrix& hessian) const {
  if (axial()) return hessian.diagonal().cwiseProduct(squares_);
  Vector result(dimension());
  for (Index i = 0; i < dimension(); ++i) result[i] = hessian.form(edges_.col(i));
  return result;
}

Matrix Simplex::kernel_matrix(const Kernel& kernel) const {
  const Index n = dimension();
  if (!axial()) {
    Matrix points(n, n + 1);
    points << Vector::Zero(n), edges_;
    return paretrust::kernel_matrix(kernel, points);
  }
  Vector squares(n + 1);
  squares << 0.0, squares_;
  Matrix result(n + 1, n + 1);
  for (Index j = 0; j <= n; ++j) {
    result.col(j) = squares.array() + squares[j];
    result(j, j) = 0.0;
  }
  to_kernel_values(kernel, result);
  return result;
}

Vector Simplex::edge(Index i) const {
  if (axial()) return lengths_[i] * Vector::Unit(dimension(), i);
  return edges_.col(i);
}

}  // namespace paretrust
