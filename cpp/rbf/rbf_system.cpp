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

/// Cholesky's elimination of entry j from a symmetric matrix, whose row j becomes the factor's.
void eliminate(Matrix& schur, Index j) {
  const Index rest = schur.cols() - j - 1;
  schur.row(j).tail(rest + 1) /= std::sqrt(schur(j, j));
  const Vector row = schur.row(j).tail(rest);
  add_outer(schur.bottomRightCorner(rest, rest), -1.0, row, row);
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
  constexpr Index kBatch = 96;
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
  constexpr Index kColumns = 48;
  const Index n = simplex_.dimension();
  const Index m = extras_;
  const Index b = points.cols();
  Batch batch{points,           Matrix(n + 1, b), Matrix(n + 1, b),
              Matrix(n + 1, b), Matrix(m, b),     Matrix(m, b)};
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
    Matrix overlap = product(barycentric_.leftCols(m).transpose(), lambda);
    solve_transposed(kernel_factor_, coupling);
    solve_transposed(gram_factor_, overlap);
    batch.phi.middleCols(first, width) = phi;
    batch.barycentric.middleCols(first, width) = lambda;
    add_product(phi, -1.0, simplex_kernel_, lambda);
    batch.image.middleCols(first, width) = phi;
    batch.kernel_columns.middleCols(first, width) = coupling;
    batch.gram_columns.middleCols(first, width) = overlap;
  });
  return batch;
}

Indices RbfSystem::admit(const Batch& batch, Index most, double least, bool orthonormal) {
  const Index m = extras_;
  const Index b = batch.points.cols();
  if (m + b > points_.cols()) reserve(std::max(m + b, std::min(2 * m + 8, most)));
  // What is left of ZᵀΦZ and ZᵀZ on the batch, once the points before it are eliminated.
  Matrix schur = kernel_matrix(*kernel_, batch.points);
  add_product(schur, -1.0, batch.image.transpose(), batch.barycentric);
  add_product(schur, -1.0, batch.barycentric.transpose(), batch.phi);
  add_product(schur, -1.0, batch.kernel_columns.transpose(), batch.kernel_columns);
  Matrix gram = Matrix::Identity(b, b);
  add_product(gram, 1.0, batch.barycentric.transpose(), batch.barycentric);
  add_product(gram, -1.0, batch.gram_columns.transpose(), batch.gram_columns);

  Indices taken;
  for (Index j = 0; j < b && size() < most; ++j) {
    // Rounding in the sums above must not pass for information.
    const double terms = batch.barycentric.col(j).cwiseAbs().dot(batch.phi.col(j).cwiseAbs());
    // The new vector's own entry 1 is orthogonal to all before it, so this pivot is at least 1.
    gram(j, j) = std::max(gram(j, j), 1.0);
    const double needed =
        std::max(least * (orthonormal ? gram(j, j) : 1.0), 100.0 * kEpsilon * terms);
    if (!(schur(j, j) > needed)) continue;
    eliminate(schur, j);
    eliminate(gram, j);
    taken.push_back(j);
    kernel_factor_.col(extras_).head(m) = batch.kernel_columns.col(j);
    gram_factor_.col(extras_).head(m) = batch.gram_columns.col(j);
    for (Index i = 0; i < count(taken); ++i) {
      kernel_factor_(m + i, extras_) = schur(taken[i], j);
      gram_factor_(m + i, extras_) = gram(taken[i], j);
    }
    points_.col(extras_) = batch.points.col(j);
    barycentric_.col(extras_) = batch.barycentric.col(j);
    simplex_image_.col(extras_) = batch.image.col(j);
    ++extras_;
  }
  return taken;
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
  gram_factor_.conservativeResize(capacity, capacity);
}

}  // namespace paretrust
