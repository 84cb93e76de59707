#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <utility>

#include "support/linalg.hpp"

namespace paretrust {
namespace {

/// Eigen's own triangular solve runs at half the speed of its product, which this mostly is.
template <unsigned Mode>
void solve_by_halves(const MatrixView& factor, Eigen::Ref<Matrix> columns) {
  const Index n = factor.rows();
  if (n <= 24 || columns.cols() < 8) return factor.triangularView<Mode>().solveInPlace(columns);
  const Index top = (n / 2 + 11) / 12 * 12;
  const Index low = n - top;
  if constexpr (Mode == Eigen::Upper) {
    solve_by_halves<Mode>(factor.bottomRightCorner(low, low), columns.bottomRows(low));
    add_product(columns.topRows(top), -1.0, factor.topRightCorner(top, low),
                columns.bottomRows(low));
    solve_by_halves<Mode>(factor.topLeftCorner(top, top), columns.topRows(top));
  } else {
    solve_by_halves<Mode>(factor.topLeftCorner(top, top), columns.topRows(top));
    add_product(columns.bottomRows(low), -1.0, factor.bottomLeftCorner(low, top),
                columns.topRows(top));
    solve_by_halves<Mode>(factor.bottomRightCorner(low, low), columns.bottomRows(low));
  }
}

}  // namespace

void solve_upper(const MatrixView& factor, Matrix& columns) {
  solve_by_halves<Eigen::Upper>(factor, columns);
}

void solve_upper_transposed(const MatrixView& factor, Matrix& columns) {
  factor.transpose().triangularView<Eigen::Lower>().solveInPlace(columns);
}

bool cholesky_in_place(Eigen::Ref<Matrix> matrix) {
  // Up to this size, panels that are updated by small products are quicker than Eigen's blocks.
  constexpr Index kMostByPanels = 160;
  constexpr Index kWidth = 4;
  const Index n = matrix.rows();
  if (n > kMostByPanels) return Eigen::LLT<Eigen::Ref<Matrix>>(matrix).info() == Eigen::Success;
  for (Index first = 0; first < n; first += kWidth) {
    const Index end = std::min(first + kWidth, n);
    // The product also reaches the corner above the diagonal, which must stay as it is.
    Eigen::Matrix<double, kWidth, kWidth> corner;
    for (Index j = first; j < end; ++j) {
      for (Index i = first; i < j; ++i)
        corner(i - first, j - first) = std::exchange(matrix(i, j), 0.0);
    }
    add_product(matrix.block(first, first, n - first, end - first), -1.0,
                matrix.block(first, 0, n - first, first),
                matrix.block(first, 0, end - first, first).transpose());
    for (Index j = first; j < end; ++j) {
      for (Index i = first; i < j; ++i) matrix(i, j) = corner(i - first, j - first);
    }
    for (Index j = first; j < end; ++j) {
      add_product(matrix.block(j, j, n - j, 1), -1.0, matrix.block(j, first, n - j, j - first),
                  matrix.block(j, first, 1, j - first).transpose());
      if (matrix(j, j) <= 0.0) return false;
      matrix(j, j) = std::sqrt(matrix(j, j));
      matrix.col(j).tail(n - j - 1) *= 1.0 / matrix(j, j);
    }
  }
  return true;
}

void invert_lower_in_place(Matrix& matrix) {
  const Index n = matrix.rows();
  // From the last column back, each needs only the part that is inverted already.
  Vector column(n);
  for (Index j = n - 1; j >= 0; --j) {
    const double pivot = 1.0 / matrix(j, j);
    const Index rest = n - j - 1;
    column.tail(rest).setZero();
    constexpr Index kPanel = 16;
    for (Index first = j + 1; first < n; first += kPanel) {
      const Index width = std::min(kPanel, n - first);
      add_times(column.tail(n - first), -pivot, matrix.block(first, first, n - first, width),
                matrix.col(j).segment(first, width));
    }
    matrix.col(j).head(j).setZero();
    matrix(j, j) = pivot;
    matrix.col(j).tail(rest) = column.tail(rest);
  }
}

struct Lu::Factors : Eigen::PartialPivLU<Matrix> {
  using PartialPivLU::PartialPivLU;
};

Lu::Lu(const Matrix& matrix) : factors_(std::make_shared<const Factors>(matrix)) {}

Vector Lu::pivots() const { return factors_->matrixLU().diagonal(); }
Vector Lu::solve(const Vector& right) const { return factors_->solve(right); }

void Lu::solve_columns(const MatrixView& right, Eigen::Ref<Matrix> columns) const {
  const auto& order = factors_->permutationP().indices();
  for (Index j = 0; j < right.cols(); ++j) {
    for (Index i = 0; i < right.rows(); ++i) columns(order[i], j) = right(i, j);
  }
  solve_by_halves<Eigen::UnitLower>(factors_->matrixLU(), columns);
  solve_by_halves<Eigen::Upper>(factors_->matrixLU(), columns);
}

Vector Lu::solve_transposed(const Vector& right) const {
  return factors_->transpose().solve(right);
}

Matrix Lu::solve_columns_transposed(const Matrix& right) const {
  return factors_->transpose().solve(right);
}

}  // namespace paretrust
