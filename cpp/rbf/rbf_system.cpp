#include "rbf/rbf_system.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/linalg.hpp"
#include "support/parallel.hpp"

namespace paretrust {
namespace {

/// Replaces `columns` by R⁻ᵀ·columns, for the leading part of the Cholesky factor R.
void solve_transposed(const Matrix& factor, Matrix& columns) {
  const Index m = columns.rows();
  solve_upper_transposed(factor.topLeftCorner(m, m), columns);
}

/// The upper triangle of `result` += factor · leftᵀ · right, and a little of the lower.
void add_upper_product(Matrix& result, double factor, const Matrix& left, const Matrix& right) {
  constexpr Index kColumns = 48;
  for (Index first = 0; first < result.cols(); first += kColumns) {
    const Index end = std::min(first + kColumns, result.cols());
    add_product(result.block(0, first, end, end - first), factor, left.leftCols(end).transpose(),
                right.middleCols(first, end - first));
  }
}

}  // namespace

RbfSystem::RbfSystem(const Kernel& kernel, Simplex simplex)
    : kernel_(&kernel), simplex_(std::move(simplex)) {
  reserve(0);
}

Vector RbfSystem::squared_distances(const Vector& z) const {
  const Index n = simplex_.dimension();
  Vector result(size());
  result[0] = z.squaredNorm();
  result.segment(1, n) = simplex_.squared_distances(z);
  for (Index j = 0; j < extras_; ++j) result[n + 1 + j] = (points_.col(j) - z).squaredNorm();
  return result;
}

Indices RbfSystem::add(const Matrix& candidates, Index most, double least, bool orthonormal) {
  constexpr Index kBatch = 312;
  Indices added;
  for (Index first = 0; first < candidates.cols() && size() < most;) {
    if (simplex_kernel_.size() == 0) simplex_kernel_ = simplex_.kernel_matrix(*kernel_);
    const Index width = std::min({kBatch, candidates.cols() - first, most - size() + 8});
    const Batch batch = prepare(candidates.middleCols(first, width));
    for (const Index j : admit(batch, most, least, orthonormal)) added.push_back(first + j);
    first += width;
  }
  return added;
}

RbfSystem::Batch RbfSystem::prepare(const Matrix& points) const {
  constexpr Index kColumns = 156;
  const Index n = simplex_.dimension();
  const Index m = extras_;
  const Index b = points.cols();
  Batch batch{points, Matrix(n + 1, b), Matrix(n + 1, b), Matrix(n + 1, b), Matrix(m, b)};
  const auto flops = static_cast<double>(4 * b * size() * size());
  for_blocks(b, kColumns, flops, [&](Index first, Index width) {
    const Matrix z = points.middleCols(first, width);
    Matrix phi(n + 1, width);
    phi << z.colwise().squaredNorm(), simplex_.squared_distances(z);
    to_kernel_values(*kernel_, phi);
    Matrix lambda(n + 1, width);
    lambda.bottomRows(n) = simplex_.edge_weights(z);
    lambda.row(0) = 1.0 - lambda.bottomRows(n).colwise().sum().array();
    Matrix coupling = pairwise_squares(extra_points(), z);
    to_kernel_values(*kernel_, coupling);
    add_product(coupling, -1.0, simplex_image_.leftCols(m).transpose(), lambda);
    add_product(coupling, -1.0, barycentric_.leftCols(m).transpose(), phi);
    solve_transposed(kernel_factor_, coupling);
    batch.phi.middleCols(first, width) = phi;
    batch.barycentric.middleCols(first, width) = lambda;
    add_product(phi, -1.0, simplex_kernel_, lambda);
    batch.image.middleCols(first, width) = phi;
    batch.kernel_columns.middleCols(first, width) = coupling;
  });
  return batch;
}

Indices RbfSystem::admit(const Batch& batch, Index most, double least, bool orthonormal) {
  const Index m = extras_;
  const Index b = batch.points.cols();
  if (m + b > points_.cols()) reserve(std::max(m + b, std::min(2 * m + 8, most)));
  // What is left of ZᵀΦZ on the batch, once the points before it are eliminated.
  Matrix schur = kernel_matrix(*kernel_, batch.points);
  add_upper_product(schur, -1.0, batch.image, batch.barycentric);
  add_upper_product(schur, -1.0, batch.barycentric, batch.phi);
  add_upper_product(schur, -1.0, batch.kernel_columns, batch.kernel_columns);

  // Cholesky's method by rows, which skips those that fail. Column i of `rows` is the i-th taken.
  Matrix rows(b, b);
  Indices taken;
  for (Index j = 0; j < b && size() < most; ++j) {
    const Index t = count(taken);
    const Vector before = rows.row(j).head(t);
    const double pivot = schur(j, j) - before.squaredNorm();
    const auto lambda = batch.barycentric.col(j);
    // Rounding in the sums above must not pass for information.
    const double terms = lambda.cwiseAbs().dot(batch.phi.col(j).cwiseAbs());
    if (!(pivot > std::max(least, 100.0 * kEpsilon * terms))) continue;
    // The pivot of ZᵀZ lies between 1 and the vector's own square, which nearly always decides.
    const bool doubtful = orthonormal && pivot <= least * (1.0 + lambda.squaredNorm());
    if (doubtful && !(pivot > least * gram_pivot(lambda))) continue;
    auto row = rows.col(t).tail(b - j);
    row = schur.row(j).tail(b - j);
    add_times(row, -1.0, rows.block(j, 0, b - j, t), before);
    row /= std::sqrt(pivot);
    taken.push_back(j);
    kernel_factor_.col(extras_).head(m) = batch.kernel_columns.col(j);
    kernel_factor_.col(extras_).segment(m, t) = before;
    kernel_factor_(extras_, extras_) = std::sqrt(pivot);
    points_.col(extras_) = batch.points.col(j);
    barycentric_.col(extras_) = batch.barycentric.col(j);
    simplex_image_.col(extras_) = batch.image.col(j);
    ++extras_;
  }
  return taken;
}

double RbfSystem::gram_pivot(const Vector& barycentric) {
  const auto column_for = [&](const Vector& lambda) {
    Matrix column = times(barycentric_.leftCols(gram_size_).transpose(), lambda);
    solve_transposed(gram_factor_, column);
    // The new vector's own entry 1 is orthogonal to all before it, so the pivot is at least 1.
    return std::pair{column, 1.0 + std::max(lambda.squaredNorm() - column.squaredNorm(), 0.0)};
  };
  if (gram_factor_.cols() < extras_)
    gram_factor_.conservativeResize(points_.cols(), points_.cols());
  for (; gram_size_ < extras_; ++gram_size_) {
    const auto [column, pivot] = column_for(barycentric_.col(gram_size_));
    gram_factor_.col(gram_size_).head(gram_size_) = column;
    gram_factor_(gram_size_, gram_size_) = std::sqrt(pivot);
  }
  return column_for(barycentric).second;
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
    Matrix reduced = changes.bottomRows(m);
    add_product(reduced, -1.0, barycentric_.leftCols(m).transpose(), rest);
    solve_transposed(kernel_factor_, reduced);
    solve_upper(kernel_factor_.topLeftCorner(m, m), reduced);
    add_product(result.weights.topRows(n + 1), -1.0, barycentric_.leftCols(m), reduced);
    result.weights.bottomRows(m) = reduced;
    add_product(rest, -1.0, simplex_image_.leftCols(m), reduced);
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
}

}  // namespace paretrust
