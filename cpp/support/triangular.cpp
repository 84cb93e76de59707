#include "support/triangular.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <array>
#include <cmath>

#include "support/tiles.hpp"

namespace paretrust {
namespace {

/// Replaces rows X by X·L⁻ᵀ, a tile at a time. Whole columns of X are combined, which vectorizes
/// however small L is. With negative strides, an upper triangle is a lower one read backwards.
struct Substitution {
  const double* factor;
  Index down, across;
  const double* reciprocals;  ///< Of its diagonal.
  double* rows;
  Index stride;

  template <typename Block>
  void on(Index i, Index size, Index j) const {
    Block tile(size);
    tile.add_product(rows + i, stride, factor + j * down, across, down, j);
    double* block = rows + i + j * stride;
    tile.add_to(block, stride, -1.0);
    const double* corner = factor + j * (down + across);
    PARETRUST_UNROLLED
    for (int c = 0; c < Block::kColumns; ++c) {
      PARETRUST_UNROLLED
      for (int v = 0; v < Block::kLanes; ++v) {
        PARETRUST_UNROLLED
        for (int e = 0; e < c; ++e) tile.at[c][v] -= corner[c * down + e * across] * tile.at[e][v];
        tile.at[c][v] *= reciprocals[j + c];
      }
    }
    tile.store(block, stride);
  }
};

/// A larger triangle is solved by halves, so that most of the work is a product.
constexpr Index kLargestSubstituted = 72;
/// The same for one or two columns, where only the product vectorizes.
constexpr Index kLargestForFew = 32;

void substitute(const Operand& factor, bool lower, bool unit, Eigen::Ref<Matrix>& columns) {
  const Index n = factor.rows;
  const Index sign = lower ? 1 : -1;
  const Index start = lower ? 0 : n - 1;
  const Index down = sign * (factor.row_major ? factor.stride : 1);
  const Index across = sign * (factor.row_major ? 1 : factor.stride);
  const double* first = factor.data + start * (factor.stride + 1);
  std::array<double, kLargestSubstituted> reciprocals;
  for (Index j = 0; j < n; ++j) reciprocals[j] = unit ? 1.0 : 1.0 / first[j * (down + across)];
  if (columns.cols() == 1) {
    const Substitution work{first, down, across, reciprocals.data(), columns.data() + start, sign};
    return cover_with_tiles(work, 1, 0, n);
  }
  // So many columns are turned into rows at a time.
  constexpr Index kTogether = 24;
  std::array<double, kTogether * kLargestSubstituted> rows;
  for (Index done = 0; done < columns.cols(); done += kTogether) {
    const Index width = std::min(kTogether, columns.cols() - done);
    for (Index l = 0; l < width; ++l) {
      const double* column = &columns(start, done + l);
      for (Index j = 0; j < n; ++j) rows[l + j * width] = column[sign * j];
    }
    const Substitution work{first, down, across, reciprocals.data(), rows.data(), width};
    cover_with_tiles(work, width, 0, n);
    for (Index l = 0; l < width; ++l) {
      double* column = &columns(start, done + l);
      for (Index j = 0; j < n; ++j) column[sign * j] = rows[l + j * width];
    }
  }
}

// NOLINTNEXTLINE(misc-no-recursion)
void solve_by_halves(const Operand& factor, bool lower, bool unit, Eigen::Ref<Matrix> columns) {
  const Index n = factor.rows;
  require(factor.cols == n && columns.rows() == n, "The sizes differ.");
  if (columns.size() == 0) return;
  if (n <= (columns.cols() > 2 ? kLargestSubstituted : kLargestForFew)) {
    return substitute(factor, lower, unit, columns);
  }
  const Index top = (n / 2 + 11) / 12 * 12;
  // The part that is solved first, and the rest.
  const Index size = lower ? top : n - top;
  const Index own = lower ? 0 : top;
  const Index rest = lower ? top : 0;
  solve_by_halves(factor.block(own, own, size, size), lower, unit, columns.middleRows(own, size));
  add_product(columns.middleRows(rest, n - size), -1.0, factor.block(rest, own, n - size, size),
              columns.middleRows(own, size));
  solve_by_halves(factor.block(rest, rest, n - size, n - size), lower, unit,
                  columns.middleRows(rest, n - size));
}

/// Cholesky's method on the `width` columns from `first` on, down to the end of their corner.
bool factorize_corner(Eigen::Ref<Matrix>& matrix, Index first, Index width, double* reciprocals) {
  Eigen::Matrix<double, kTileColumns, kTileColumns> known = decltype(known)::Zero();
  const auto before = matrix.block(first, 0, width, first);
  add_product(known.topLeftCorner(width, width), 1.0, before, before.transpose());
  auto corner = matrix.block(first, first, width, width);
  for (Index j = 0; j < width; ++j) {
    for (Index i = j; i < width; ++i) {
      double rest = corner(i, j) - known(i, j);
      for (Index k = 0; k < j; ++k) rest -= corner(i, k) * corner(j, k);
      if (i == j && rest <= 0.0) return false;
      corner(i, j) = i == j ? std::sqrt(rest) : rest * reciprocals[j];
      if (i == j) reciprocals[j] = 1.0 / corner(j, j);
    }
  }
  return true;
}

}  // namespace

void solve_lower(const Operand& factor, Eigen::Ref<Matrix> columns, bool unit) {
  solve_by_halves(factor, true, unit, columns);
}

void solve_upper(const Operand& factor, Eigen::Ref<Matrix> columns, bool unit) {
  solve_by_halves(factor, false, unit, columns);
}

bool cholesky_in_place(Eigen::Ref<Matrix> matrix) {
  // Up to this size, tiles are quicker than Eigen's blocks.
  constexpr Index kMostByTiles = 160;
  const Index n = matrix.rows();
  if (n > kMostByTiles) return Eigen::LLT<Eigen::Ref<Matrix>>(matrix).info() == Eigen::Success;
  std::array<double, kMostByTiles> reciprocals;
  const Index stride = matrix.outerStride();
  for (Index first = 0; first < n; first += kTileColumns) {
    const Index end = std::min(first + kTileColumns, n);
    if (!factorize_corner(matrix, first, end - first, &reciprocals[first])) return false;
    const Substitution below{matrix.data(),       1,     stride, reciprocals.data(),
                             matrix.data() + end, stride};
    cover_with_tiles(below, n - end, first, end);
  }
  return true;
}

Matrix inverse_transposed(const MatrixView& factor) {
  constexpr Index kRows = 12;
  const Index n = factor.rows();
  const Vector reciprocals = factor.diagonal().cwiseInverse();
  Matrix inverse = Matrix::Zero(n, n);
  inverse.diagonal().setOnes();
  for (Index first = 0; first < n; first += kRows) {
    const double* corner = factor.data() + first * (factor.outerStride() + 1);
    const Substitution work{
        corner, 1, factor.outerStride(), reciprocals.data() + first, &inverse(first, first), n};
    cover_with_tiles(work, std::min(kRows, n - first), 0, n - first);
  }
  return inverse;
}

}  // namespace paretrust
