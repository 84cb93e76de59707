#include <Eigen/Cholesky>
#include <Eigen/LU>

#include "support/linalg.hpp"

namespace paretrust {

void solve_upper(const MatrixView& factor, Matrix& columns) {
  factor.triangularView<Eigen::Upper>().solveInPlace(columns);
}

void solve_upper_transposed(const MatrixView& factor, Matrix& columns) {
  factor.transpose().triangularView<Eigen::Lower>().solveInPlace(columns);
}

bool cholesky_in_place(Eigen::Ref<Matrix> matrix) {
  return Eigen::LLT<Eigen::Ref<Matrix>>(matrix).info() == Eigen::Success;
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
Matrix Lu::solve_columns(const Matrix& right) const { return factors_->solve(right); }

Vector Lu::solve_transposed(const Vector& right) const {
  return factors_->transpose().solve(right);
}

Matrix Lu::solve_columns_transposed(const Matrix& right) const {
  return factors_->transpose().solve(right);
}

}  // namespace paretrust
