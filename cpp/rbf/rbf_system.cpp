#include "rbf/rbf_system.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/linalg.hpp"
#include "support/parallel.hpp"
#include "support/separation.hpp"
#include "support/triangular.hpp"

namespace paretrust {
namespace {

/// Replaces `columns` by R⁻ᵀ·columns, for the leading part of the Cholesky factor R.
void solve_transposed(const Matrix& factor, Matrix& columns) {
  const Index m = columns.rows();
  solve_lower(factor.topLeftCorner(m, m).transpose(), columns);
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
  simplex_.squared_distances(z, result.segment(1, n));
  for (Index j = 0; j < extras_; ++j) {
    result[n + 1 + j] = separation(points_.col(j).data(), z.data(), n).square;
  }
  return result;
}

Indices RbfSystem::add(const RowsView& candidates, const Vector& centre, double scale, Index most,
                       double least, bool orthonormal) {
  constexpr Index kBatch = 312;
  Indices added;
  for (Index first = 0; first < candidates.rows() && size() < most;) {
    if (simplex_kernel_.size() == 0) simplex_kernel_ = simplex_.kernel_matrix(*kernel_);
    const Index m = extras_;
    const Index b = std::min({kBatch, candidates.rows() - first, most - size() + 8});
    if (m + b > points_.cols()) reserve(std::max(m + b, std::min(2 * m + 8, most)));
    for (Index j = 0; j < b; ++j) {
      points_.col(m + j) = (candidates.row(first + j).transpose() - centre) / scale;
    }
    Batch batch = prepare(b);
    for (const Index j : admit(batch, most, least, orthonormal)) added.push_back(first + j);
    first += b;
  }
  return added;
}

RbfSystem::Batch RbfSystem::prepare(Index b) {
  constexpr Index kColumns = 156;
  const Index n = simplex_.dimension();
  const Index m = extras_;
  const auto lambdas = barycentric_.middleCols(m, b);
  auto images = simplex_image_.middleCols(m, b);
  Batch batch{kernel_matrix(*kernel_, points_.middleCols(m, b)), Vector(b)};
  const auto flops = static_cast<double>(4 * b * size() * size());
  for_blocks(b, kColumns, flops, [&](Index first, Index width) {
    const auto z = points_.middleCols(m + first, width);
    auto phi = images.middleCols(first, width);
    phi.row(0) = z.colwise().squaredNorm();
    simplex_.squared_distances(z, phi.bottomRows(n));
    to_kernel_values(*kernel_, phi);
    auto lambda = barycentric_.middleCols(m + first, width);
    simplex_.edge_weights(z, lambda.bottomRows(n));
    for (Index j = 0; j < width; ++j) {
      lambda(0, j) = 1.0 - lambda.col(j).tail(n).sum();
      batch.terms[first + j] = lambda.col(j).cwiseAbs().dot(phi.col(j).cwiseAbs());
    }
    Matrix coupling = pairwise_squares(extra_points(), z);
    to_kernel_values(*kernel_, coupling);
    add_product(coupling, -1.0, simplex_image_.leftCols(m).transpose(), lambda);
    add_product(coupling, -1.0, barycentric_.leftCols(m).transpose(), phi);
    solve_transposed(kernel_factor_, coupling);
    kernel_factor_.block(0, m + first, m, width) = coupling;
  });
  // So far `images` holds Φ against the simplex.
  add_lower_product(batch.schur, -1.0, images, lambdas);
  for_blocks(b, kColumns, flops, [&](Index first, Index width) {
    add_product(images.middleCols(first, width), -1.0, simplex_kernel_,
                lambdas.middleCols(first, width));
  });
  add_lower_product(batch.schur, -1.0, lambdas, images);
  const auto couplings = kernel_factor_.block(0, m, m, b);
  add_lower_product(batch.schur, -1.0, couplings, couplings);
  return batch;
}

Indices RbfSystem::admit(Batch& batch, Index most, double least, bool orthonormal) {
  const Index m = extras_;
  const Index b = batch.terms.size();
  // Narrow panels leave less to single columns, and wide ones suit Eigen's large products.
  const Index panel = b <= 80 ? 4 : 24;
  // Cholesky's method, which skips the columns that fail. Column i becomes the i-th that is taken.
  Matrix& factor = batch.schur;
  Indices taken;
  taken.reserve(b);
  Vector row(b);
  Index applied = 0;  // How many of those the present panel has been updated by.
  for (Index j = 0; j < b && size() < most; ++j) {
    const Index t = count(taken);
    if (j % panel == 0) {
      const Index width = std::min(panel, b - j);
      add_product(factor.block(j, j, b - j, width), -1.0, factor.block(j, 0, b - j, t),
                  factor.block(j, 0, width, t).transpose());
      applied = t;
    }
    auto before = row.head(t);
    before = factor.row(j).head(t);
    auto column = factor.col(j).tail(b - j);
    add_times(column, -1.0, factor.block(j, applied, b - j, t - applied), before.tail(t - applied));
    const double pivot = column[0];
    // Rounding in the sums must not pass for information.
    if (!(pivot > std::max(least, 100.0 * kEpsilon * batch.terms[j]))) continue;
    // The pivot of ZᵀZ lies between 1 and the vector's own square, which nearly always decides.
    const auto lambda = barycentric_.col(m + j);
    const bool doubtful = orthonormal && pivot <= least * (1.0 + lambda.squaredNorm());
    if (doubtful && !(pivot > least * gram_pivot(lambda))) continue;
    factor.col(t).tail(b - j) = column * (1.0 / std::sqrt(pivot));
    taken.push_back(j);
    if (t < j) {
      kernel_factor_.col(extras_).head(m) = kernel_factor_.col(m + j).head(m);
      for (Matrix* columns : {&points_, &barycentric_, &simplex_image_}) {
        columns->col(extras_) = columns->col(m + j);
      }
    }
    kernel_factor_.col(extras_).segment(m, t) = before;
    kernel_factor_(extras_, extras_) = std::sqrt(pivot);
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
