#include <utility>

#include "support/linalg.hpp"

namespace paretrust {
namespace {

template <typename Stored>
using Strided = Eigen::Map<const Stored, 0, Eigen::OuterStride<>>;

template <typename Stored>
Strided<Stored> viewed(const Operand& operand) {
  return {operand.data, operand.rows, operand.cols, Eigen::OuterStride<>(operand.stride)};
}

/// Up to so many entries, a left factor stays in the cache as it is. Eigen's product would spend
/// longer on repacking it than on the arithmetic.
constexpr Index kMostUnpacked = 6400;

/// result += factor · left · right, where `left` is stored by columns.
struct SmallProduct {
  double* result;
  Index result_stride;
  double factor;
  const double* left;
  Index left_stride;
  const double* right;
  Index down, across;  ///< The strides of `right`.
  Index depth;

  /// The block of Rows × Columns at (i, j), whose sums stay in registers. Columns is 1 to 4.
  template <int Rows, int Columns>
  EIGEN_ALWAYS_INLINE void block(Index i, Index j) const {
    using Lane = Eigen::Array<double, Rows, 1>;
    Lane first = Lane::Zero(), second = first, third = first, fourth = first;
    const double* a = left + i;
    const double* b = right + j * across;
    for (Index k = 0; k < depth; ++k, a += left_stride, b += down) {
      const Lane column = Lane::Map(a);
      first += b[0] * column;
      if constexpr (Columns > 1) second += b[across] * column;
      if constexpr (Columns > 2) third += b[2 * across] * column;
      if constexpr (Columns > 3) fourth += b[3 * across] * column;
    }
    double* c = result + i + j * result_stride;
    Lane::Map(c) += factor * first;
    if constexpr (Columns > 1) Lane::Map(c + result_stride) += factor * second;
    if constexpr (Columns > 2) Lane::Map(c + 2 * result_stride) += factor * third;
    if constexpr (Columns > 3) Lane::Map(c + 3 * result_stride) += factor * fourth;
  }

  template <int Columns>
  void panel(Index rows, Index j) const {
    const SmallProduct own = *this;  // The compiler then knows that no result overwrites it.
    Index i = 0;
    for (; i + 8 <= rows; i += 8) own.block<8, Columns>(i, j);
    if (i + 4 <= rows) own.block<4, Columns>(std::exchange(i, i + 4), j);
    if (i + 2 <= rows) own.block<2, Columns>(std::exchange(i, i + 2), j);
    if (i < rows) own.block<1, Columns>(i, j);
  }

  void run(Index rows, Index columns) const {
    Index j = 0;
    for (; j + 4 <= columns; j += 4) panel<4>(rows, j);
    if (columns - j == 3) panel<3>(rows, j);
    if (columns - j == 2) panel<2>(rows, j);
    if (columns - j == 1) panel<1>(rows, j);
  }
};

/// y += factor · matrix · x for a small matrix that is stored by rows.
void add_small_dots(double* y, double factor, const Operand& matrix, const double* x) {
  using Lane = Eigen::Array4d;
  const Index size = matrix.cols;
  for (Index i = 0; i < matrix.rows; ++i) {
    const double* row = matrix.data + i * matrix.stride;
    Lane even = Lane::Zero(), odd = even;
    Index k = 0;
    for (; k + 8 <= size; k += 8) {
      even += Lane::Map(row + k) * Lane::Map(x + k);
      odd += Lane::Map(row + k + 4) * Lane::Map(x + k + 4);
    }
    if (k + 4 <= size) {
      even += Lane::Map(row + k) * Lane::Map(x + k);
      k += 4;
    }
    double sum = (even + odd).sum();
    for (; k < size; ++k) sum += row[k] * x[k];
    y[i] += factor * sum;
  }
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
  if (matrix.rows * matrix.cols <= kMostUnpacked / 4) {
    if (matrix.row_major) return add_small_dots(y.data(), factor, matrix, x.data());
    SmallProduct{y.data(), 0, factor, matrix.data, matrix.stride, x.data(), 1, 0, matrix.cols}
        .panel<1>(matrix.rows, 0);
  } else if (matrix.row_major) {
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

// NOLINTNEXTLINE(misc-no-recursion)
void add_product(Eigen::Ref<Matrix> result, double factor, const Operand& left,
                 const Operand& right) {
  require(left.rows == result.rows() && left.cols == right.rows && right.cols == result.cols(),
          "The product's sizes differ.");
  if (result.size() == 0 || left.cols == 0) return;
  const bool small = left.rows * left.cols <= kMostUnpacked;
  if (small && !left.row_major) {
    const Index down = right.row_major ? right.stride : 1;
    const Index across = right.row_major ? 1 : right.stride;
    SmallProduct{result.data(), result.outerStride(), factor, left.data,
                 left.stride,   right.data,           down,   across,
                 left.cols}
        .run(left.rows, right.cols);
  } else if (right.row_major) {
    add_product(result, factor, left, Matrix(viewed<RowMatrix>(right)));
  } else if (small && right.cols > 3) {
    add_product(result, factor, Matrix(viewed<RowMatrix>(left)), right);
  } else if (small) {
    for (Index j = 0; j < right.cols; ++j) {
      add_small_dots(result.col(j).data(), factor, left, right.data + j * right.stride);
    }
  } else if (left.row_major) {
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
