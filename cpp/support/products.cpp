#include <algorithm>

#include "support/linalg.hpp"
#include "support/tiles.hpp"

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

  template <typename Block>
  void on(Index i, Index rows, Index j) const {
    Block tile(rows);
    tile.add_product(left + i, left_stride, right + j * across, down, across, depth);
    double* block = result + i + j * result_stride;
    tile.add_to(block, result_stride, factor);
    tile.store(block, result_stride);
  }
};

/// y += factor · matrix · x for `Rows` rows of a small matrix that is stored by rows.
template <int Rows>
EIGEN_ALWAYS_INLINE void add_dots(double* y, double factor, const double* rows, Index stride,
                                  const double* x, Index size) {
  using Lane = Eigen::Array4d;
  Lane lanes[Rows];
  double sums[Rows];
  PARETRUST_UNROLLED
  for (int i = 0; i < Rows; ++i) lanes[i].setZero();
  Index k = 0;
  for (; k + 4 <= size; k += 4) {
    PARETRUST_UNROLLED
    for (int i = 0; i < Rows; ++i) lanes[i] += Lane::Map(rows + i * stride + k) * Lane::Map(x + k);
  }
  PARETRUST_UNROLLED
  for (int i = 0; i < Rows; ++i) sums[i] = lanes[i].sum();
  for (; k < size; ++k) {
    PARETRUST_UNROLLED
    for (int i = 0; i < Rows; ++i) sums[i] += rows[i * stride + k] * x[k];
  }
  PARETRUST_UNROLLED
  for (int i = 0; i < Rows; ++i) y[i] += factor * sums[i];
}

void add_small_dots(double* y, double factor, const Operand& matrix, const double* x) {
  const Index stride = matrix.stride;
  Index i = 0;
  for (; i + 4 <= matrix.rows; i += 4) {
    add_dots<4>(y + i, factor, matrix.data + i * stride, stride, x, matrix.cols);
  }
  for (; i < matrix.rows; ++i) {
    add_dots<1>(y + i, factor, matrix.data + i * stride, stride, x, matrix.cols);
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
    const SmallProduct work{y.data(), 0, factor, matrix.data, matrix.stride,
                            x.data(), 1, 0,      matrix.cols};
    cover_rows<1>(work, matrix.rows, 0);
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
    const SmallProduct work{result.data(), result.outerStride(), factor, left.data,
                            left.stride,   right.data,           down,   across,
                            left.cols};
    cover_with_tiles(work, left.rows, 0, right.cols);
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
  if (left.size() <= kMostUnpacked) {
    constexpr Index kRows = 12;
    const Matrix rows = left.transpose();
    for (Index first = 0; first < size && rows.cols() > 0; first += kRows) {
      const Index end = std::min(first + kRows, size);
      add_product(result.block(first, 0, end - first, end), factor,
                  rows.middleRows(first, end - first), right.leftCols(end));
    }
    return;
  }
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
  add_product(result, factor, x, y.transpose());
}

void add_gram(Eigen::Ref<Matrix> result, double factor, const MatrixView& rows) {
  result.selfadjointView<Eigen::Lower>().rankUpdate(rows.transpose(), factor);
}

Vector row_lengths(const RowMatrix& rows) { return rows.rowwise().stableNorm(); }

}  // namespace paretrust
