#pragma once

#include "support/arrays.hpp"

// Blocks of a matrix that fit in the processor's registers. The products and the substitutions of
// small matrices are made of them, since Eigen's spend longer on repacking than on the arithmetic.

#ifdef __GNUC__
#define PARETRUST_UNROLLED _Pragma("GCC unroll 4")
#else
#define PARETRUST_UNROLLED
#endif

namespace paretrust {

inline constexpr Index kTileColumns = 4;

/// `Lanes` vectors of `Size` rows, in each of `Columns` columns.
///
/// The last lane starts at the row `last`, and may overlap the one before, so that no row is left
/// over. Both then hold the same numbers for the rows that they share.
template <int Size, int Lanes, int Columns>
struct Tile {
  using Lane = Eigen::Array<double, Size, 1>;
  static constexpr int kLanes = Lanes;
  static constexpr int kColumns = Columns;

  EIGEN_ALWAYS_INLINE explicit Tile(Index rows) : last(rows - Size) {
    PARETRUST_UNROLLED
    for (int c = 0; c < Columns; ++c) {
      PARETRUST_UNROLLED
      for (int v = 0; v < Lanes; ++v) at[c][v].setZero();
    }
  }

  EIGEN_ALWAYS_INLINE Index row(int lane) const {
    return lane + 1 < Lanes ? Index{lane} * Size : last;
  }

  /// Adds left · right. `left` is stored by columns, and `right` has the strides down and across.
  EIGEN_ALWAYS_INLINE void add_product(const double* left, Index stride, const double* right,
                                       Index down, Index across, Index depth) {
    for (Index k = 0; k < depth; ++k, left += stride, right += down) {
      Lane column[Lanes];
      PARETRUST_UNROLLED
      for (int v = 0; v < Lanes; ++v) column[v] = Lane::Map(left + row(v));
      PARETRUST_UNROLLED
      for (int c = 0; c < Columns; ++c) {
        const Lane factor = Lane::Constant(right[c * across]);
        PARETRUST_UNROLLED
        for (int v = 0; v < Lanes; ++v) at[c][v] += factor * column[v];
      }
    }
  }

  /// Becomes `block` + factor · itself.
  EIGEN_ALWAYS_INLINE void add_to(const double* block, Index stride, double factor) {
    PARETRUST_UNROLLED
    for (int c = 0; c < Columns; ++c) {
      PARETRUST_UNROLLED
      for (int v = 0; v < Lanes; ++v) {
        at[c][v] = Lane::Map(block + c * stride + row(v)) + factor * at[c][v];
      }
    }
  }

  EIGEN_ALWAYS_INLINE void store(double* block, Index stride) const {
    PARETRUST_UNROLLED
    for (int c = 0; c < Columns; ++c) {
      PARETRUST_UNROLLED
      for (int v = 0; v < Lanes; ++v) Lane::Map(block + c * stride + row(v)) = at[c][v];
    }
  }

  Index last;
  Lane at[Columns][Lanes];
};

/// Covers `rows` rows with tiles, and calls `work.on<Tile>(first row, rows, column)` for each.
template <int Columns, typename Work>
void cover_rows(const Work& work, Index rows, Index column) {
#ifdef EIGEN_VECTORIZE_AVX
  constexpr Index kMostRows = 12;
#else
  constexpr Index kMostRows = 8;
#endif
  if (rows == 1) return work.template on<Tile<1, 1, Columns>>(0, 1, column);
  if (rows == 2 || rows == 3) return work.template on<Tile<2, 2, Columns>>(0, rows, column);
  for (Index first = 0, size = 0; first < rows; first += size) {
    const Index rest = rows - first;
    size = rest <= kMostRows ? rest : rest < kMostRows + 4 ? kMostRows - 4 : kMostRows;
    if (size == 4) {
      work.template on<Tile<4, 1, Columns>>(first, size, column);
    } else if (size <= 8) {
      work.template on<Tile<4, 2, Columns>>(first, size, column);
    } else if constexpr (kMostRows > 8) {
      work.template on<Tile<4, 3, Columns>>(first, size, column);
    }
  }
}

/// The same for the columns from `first` to `end`, from left to right.
template <typename Work>
void cover_with_tiles(const Work& work, Index rows, Index first, Index end) {
  for (; first + kTileColumns <= end; first += kTileColumns) cover_rows<4>(work, rows, first);
  if (end - first == 3) cover_rows<3>(work, rows, first);
  if (end - first == 2) cover_rows<2>(work, rows, first);
  if (end - first == 1) cover_rows<1>(work, rows, first);
}

}  // namespace paretrust
