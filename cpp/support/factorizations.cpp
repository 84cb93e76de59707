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
