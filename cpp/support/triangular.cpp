#include "support/triangular.hpp"

#include <algorithm>

#include "support/linalg.hpp"

namespace paretrust {
namespace {

/// So many columns are eliminated by one product. It suits the registers of the small products.
constexpr Index kEliminated = 8;

/// Replaces `rows` by rows·L⁻ᵀ. Whole columns are combined, which vectorizes however small L is.
void solve_from_right(const MatrixView& factor, Eigen::Ref<Matrix> rows) {
  for (Index first = 0; first < factor.rows(); first += kEliminated) {
    const Index width = std::min(kEliminated, factor.rows() - first);
    add_product(rows.middleCols(first, width), -1.0, rows.leftCols(first),
                factor.block(first, 0, width, first).transpose());
    for (Index j = first; j < first + width; ++j) {
      add_product(rows.col(j), -1.0, rows.middleCols(first, j - first),
                  factor.block(j, first, 1, j - first).transpose());
      rows.col(j) *= 1.0 / factor(j, j);
    }
  }
}

}  // namespace

void solve_lower(const MatrixView& factor, Eigen::Ref<Matrix> columns) {
  const Index n = factor.rows();
  require(factor.cols() == n && columns.rows() == n, "The sizes differ.");
  if (columns.cols() > 2) {
    // A block of so many columns stays in the cache.
    constexpr Index kTogether = 64;
    for (Index first = 0; first < columns.cols(); first += kTogether) {
      auto block = columns.middleCols(first, std::min(kTogether, columns.cols() - first));
      Matrix rows = block.transpose();
      solve_from_right(factor, rows);
      block = rows.transpose();
    }
    return;
  }
  for (Index l = 0; l < columns.cols(); ++l) {
    double* x = columns.col(l).data();
    for (Index first = 0; first < n; first += kEliminated) {
      const Index end = std::min(first + kEliminated, n);
      add_product(columns.block(first, l, end - first, 1), -1.0,
                  factor.block(first, 0, end - first, first), columns.block(0, l, first, 1));
      for (Index j = first; j < end; ++j) {
        x[j] /= factor(j, j);
        for (Index i = j + 1; i < end; ++i) x[i] -= factor(i, j) * x[j];
      }
    }
  }
}

void solve_lower_transposed(const MatrixView& factor, Eigen::Ref<Matrix> columns) {
  const Index n = factor.rows();
  require(factor.cols() == n && columns.rows() == n, "The sizes differ.");
  for (Index end = n; end > 0; end -= kEliminated) {
    const Index first = std::max<Index>(end - kEliminated, 0);
    add_product(columns.middleRows(first, end - first), -1.0,
                factor.block(end, first, n - end, end - first).transpose(),
                columns.bottomRows(n - end));
    for (Index j = end - 1; j >= first; --j) {
      const double inverse = 1.0 / factor(j, j);
      for (Index l = 0; l < columns.cols(); ++l) {
        double rest = columns(j, l);
        for (Index i = j + 1; i < end; ++i) rest -= factor(i, j) * columns(i, l);
        columns(j, l) = rest * inverse;
      }
    }
  }
}

Matrix inverse_transposed(const MatrixView& factor) {
  constexpr Index kRows = 24;
  const Index n = factor.rows();
  Matrix inverse = Matrix::Identity(n, n);
  for (Index first = 0; first < n; first += kRows) {
    solve_from_right(factor.bottomRightCorner(n - first, n - first),
                     inverse.block(first, first, std::min(kRows, n - first), n - first));
  }
  return inverse;
}

Matrix upper_gram(const MatrixView& upper) {
  const Index n = upper.rows();
  Matrix gram = Matrix::Zero(n, n);
  for (Index first = 0; first < n; first += kEliminated) {
    const Index end = std::min(first + kEliminated, n);
    add_product(gram.block(first, 0, end - first, end), 1.0,
                upper.block(first, first, end - first, n - first),
                upper.block(0, first, end, n - first).transpose());
  }
  return gram;
}

}  // namespace paretrust
