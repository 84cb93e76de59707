#include "support/linalg.hpp"

namespace paretrust {
namespace {

template <typename Stored>
using Strided = Eigen::Map<const Stored, 0, Eigen::OuterStride<>>;

template <typename Stored>
Strided<Stored> viewed(const Operand& operand) {
  return {operand.data, operand.rows, operand.cols, Eigen::OuterStride<>(operand.stride)};
}

}  // namespace

const char* instruction_sets() { return Eigen::SimdInstructionSetsInUse(); }

Vector times(const Operand& matrix, const VectorView& x) {
  Vector y = Vector::Zero(matrix.rows);
  add_times(y, 1.0, matrix, x);
  return y;
}

void add_times(Eigen::Ref<Vector> y, double factor, const Operand& matrix, const VectorView& x) {
  require(matrix.rows == y.size() && matrix.cols == x.size(), "The product's sizes differ.");
  if (matrix.rows == 0 || matrix.cols == 0) return;
  if (matrix.row_major) {
    y.noalias() += factor * (viewed<RowMatrix>(matrix) * x);
  } else {
    y.noalias() += factor * (viewed<Matrix>(matrix) * x);
  }
}

Matrix product(const Operand& left, const Operand& right) {
  Matrix result = Matrix::Zero(left.rows, right.cols);
  add_product(result, 1.0, left, right);
  return result;
}

void add_product(Eigen::Ref<Matrix> result, double factor, const Operand& left,
                 const Operand& right) {
  require(left.rows == result.rows() && left.cols == right.rows && right.cols == result.cols() &&
              !right.row_major,
          "The product's sizes differ.");
  if (result.size() == 0 || left.cols == 0) return;
  if (left.row_major) {
    result.noalias() += factor * (viewed<RowMatrix>(left) * viewed<Matrix>(right));
  } else {
    result.noalias() += factor * (viewed<Matrix>(left) * viewed<Matrix>(right));
  }
}

// NOLINTNEXTLINE(misc-no-recursion)
void add_lower_product(Eigen::Ref<Matrix> result, double factor, const MatrixView& left,
                       const MatrixView& right) {
  const Index size = result.cols();
  if (size <= 24) return add_product(result, factor, left.transpose(), right);
  const Index top = (size / 2 + 11) / 12 * 12;  // The kernel works on 12 rows at a time.
  const Index low = size - top;
  add_lower_product(result.topLeftCorner(top, top), factor, left.leftCols(top),
                    right.leftCols(top));
  add_product(result.bottomLeftCorner(low, top), factor, left.rightCols(low).transpose(),
              right.leftCols(top));
  add_lower_product(result.bottomRightCorner(low, low), factor, left.rightCols(low),
                    right.rightCols(low));
}

void add_outer(Eigen::Ref<Matrix> result, double factor, const VectorView& x, const VectorView& y) {
  for (Index j = 0; j < y.size(); ++j) result.col(j) += (factor * y[j]) * x;
}

void add_gram(Eigen::Ref<Matrix> result, double factor, const MatrixView& rows) {
  result.selfadjointView<Eigen::Lower>().rankUpdate(rows.transpose(), factor);
}

Vector row_lengths(const RowMatrix& rows) { return rows.rowwise().stableNorm(); }

}  // namespace paretrust
