#include <Eigen/LU>
#include <cmath>
#include <numeric>
#include <utility>

#include "support/triangular.hpp"

namespace paretrust {
namespace {

/// Up to this size, plain loops are done before Eigen has set up its blocks.
constexpr Index kLargestByLoops = 16;

}  // namespace

Lu::Lu(Matrix matrix) : factors_(std::move(matrix)), order_(factors_.rows()) {
  const Index n = factors_.rows();
  require(factors_.cols() == n, "The matrix must be square.");
  if (n > kLargestByLoops) {
    const Eigen::PartialPivLU<Eigen::Ref<Matrix>> in_place(factors_);
    for (Index i = 0; i < n; ++i) order_[in_place.permutationP().indices()[i]] = i;
    return;
  }
  std::iota(order_.begin(), order_.end(), 0);
  for (Index k = 0; k < n; ++k) {
    double* column = factors_.col(k).data();
    Index best = k;
    for (Index i = k + 1; i < n; ++i)
      best = std::abs(column[i]) > std::abs(column[best]) ? i : best;
    if (column[best] == 0.0) continue;
    std::swap(order_[k], order_[best]);
    for (Index j = 0; best != k && j < n; ++j) std::swap(factors_(k, j), factors_(best, j));
    for (Index i = k + 1; i < n; ++i) column[i] /= column[k];
    for (Index j = k + 1; j < n; ++j) {
      double* other = factors_.col(j).data();
      const double factor = other[k];
      for (Index i = k + 1; i < n; ++i) other[i] -= factor * column[i];
    }
  }
}

Vector Lu::solve(const Vector& right) const {
  const Index n = right.size();
  require(n == count(order_), "The sizes differ.");
  Vector x = entries_of(right, order_);
  if (n > kLargestByLoops) {
    solve_lower(factors_, x, true);
    solve_upper(factors_, x);
    return x;
  }
  for (Index j = 0; j < n; ++j) {
    for (Index i = j + 1; i < n; ++i) x[i] -= factors_(i, j) * x[j];
  }
  for (Index j = n - 1; j >= 0; --j) {
    x[j] /= factors_(j, j);
    for (Index i = 0; i < j; ++i) x[i] -= factors_(i, j) * x[j];
  }
  return x;
}

void Lu::solve_columns(const MatrixView& right, Eigen::Ref<Matrix> columns) const {
  for (Index j = 0; j < right.cols(); ++j) {
    for (Index i = 0; i < right.rows(); ++i) columns(i, j) = right(order_[i], j);
  }
  solve_lower(factors_, columns, true);
  solve_upper(factors_, columns);
}

Vector Lu::solve_transposed(const Vector& right) const { return solve_columns_transposed(right); }

Matrix Lu::solve_columns_transposed(Matrix right) const {
  solve_lower(factors_.transpose(), right);
  solve_upper(factors_.transpose(), right, true);
  Matrix columns(right.rows(), right.cols());
  for (Index j = 0; j < right.cols(); ++j) {
    for (Index i = 0; i < right.rows(); ++i) columns(order_[i], j) = right(i, j);
  }
  return columns;
}

}  // namespace paretrust
