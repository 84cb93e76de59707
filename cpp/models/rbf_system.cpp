#include "models/rbf_system.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace paretrust {
namespace {

/// Writes the next column of the Cholesky factor R above its diagonal; returns the squared pivot.
double extend_factor(Matrix& factor, const Vector& column, double diagonal) {
  const Index m = column.size();
  Vector solved = column;
  factor.topLeftCorner(m, m).transpose().triangularView<Eigen::Lower>().solveInPlace(solved);
  factor.col(m).head(m) = solved;
  return diagonal - solved.squaredNorm();
}

}  // namespace

RbfSystem::RbfSystem(const Kernel& kernel, Simplex simplex)
    : kernel_(&kernel), simplex_(std::move(simplex)), points_(simplex_.dimension(), 0) {}

Vector RbfSystem::squared_distances(const Vector& z) const {
  const Index n = simplex_.dimension();
  Vector result(size());
  result[0] = z.squaredNorm();
  result.segment(1, n) = simplex_.squared_distances(z);
  for (Index j = 0; j < extras_; ++j) result[n + 1 + j] = (points_.col(j) - z).squaredNorm();
  return result;
}

bool RbfSystem::add(const Vector& z, double least, bool orthonormal) {
  const Index n = simplex_.dimension();
  const Index m = extras_;
  if (simplex_kernel_.size() == 0) simplex_kernel_ = simplex_.kernel_matrix(*kernel_);
  if (m == points_.cols()) reserve(std::max<Index>(8, 2 * m));

  Vector phi = squared_distances(z);
  kernel_->to_values(phi.array());
  Vector lambda(n + 1);
  lambda.tail(n) = simplex_.coordinates(z);
  lambda[0] = 1.0 - lambda.tail(n).sum();
  const Vector image = phi.head(n + 1) - simplex_kernel_ * lambda;

  const Vector column = phi.tail(m) - simplex_image_.leftCols(m).transpose() * lambda -
                        barycentric_.leftCols(m).transpose() * phi.head(n + 1);
  const double pivot = extend_factor(kernel_factor_, column, -lambda.dot(image + phi.head(n + 1)));
  // Rounding in the sums above must not pass for information.
  const double rounding = 100.0 * kEpsilon * lambda.cwiseAbs().dot(phi.head(n + 1).cwiseAbs());
  if (!(pivot > std::max(least, rounding))) return false;
  const Vector overlap = barycentric_.leftCols(m).transpose() * lambda;
  // The new vector's own entry 1 is orthogonal to all before it, so this pivot is at least 1.
  const double length =
      std::max(1.0, extend_factor(gram_factor_, overlap, 1.0 + lambda.squaredNorm()));
  if (orthonormal && !(pivot > least * length)) return false;

  kernel_factor_(m, m) = std::sqrt(pivot);
  gram_factor_(m, m) = std::sqrt(length);
  points_.col(m) = z;
  barycentric_.col(m) = lambda;
  simplex_image_.col(m) = image;
  ++extras_;
  return true;
}

RbfCoefficients RbfSystem::solve(const Matrix& values) const {
  require(values.rows() == size(), "There must be one row of values per point.");
  const Index n = simplex_.dimension();
  const Index m = extras_;
  // Changes from the centre keep their digits when the values have a large offset.
  const Matrix changes = values.rowwise() - values.row(0);
  Matrix rest = changes.topRows(n + 1);
  RbfCoefficients result;
  result.weights = Matrix::Zero(size(), values.cols());
  if (m > 0) {
    Matrix reduced = changes.bottomRows(m) - barycentric_.leftCols(m).transpose() * rest;
    const auto factor = kernel_factor_.topLeftCorner(m, m);
    factor.transpose().triangularView<Eigen::Lower>().solveInPlace(reduced);
    factor.triangularView<Eigen::Upper>().solveInPlace(reduced);
    result.weights.topRows(n + 1).noalias() = -barycentric_.leftCols(m) * reduced;
    result.weights.bottomRows(m) = reduced;
    rest.noalias() -= simplex_image_.leftCols(m) * reduced;
  }
  result.constants = (values.row(0) + rest.row(0)).transpose();
  result.slopes = simplex_.slopes(rest.bottomRows(n).rowwise() - rest.row(0));
  return result;
}

void RbfSystem::reserve(Index capacity) {
  const Index n = simplex_.dimension();
  points_.conservativeResize(n, capacity);
  barycentric_.conservativeResize(n + 1, capacity);
  simplex_image_.conservativeResize(n + 1, capacity);
  kernel_factor_.conservativeResize(capacity, capacity);
  gram_factor_.conservativeResize(capacity, capacity);
}

}  // namespace paretrust
