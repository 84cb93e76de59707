#pragma once

#include "support/arrays.hpp"

// Solves with a lower Cholesky factor L. They read only its lower triangle.

namespace paretrust {

/// Replaces `columns` by L⁻¹·columns, or by L⁻ᵀ·columns.
void solve_lower(const MatrixView& factor, Eigen::Ref<Matrix> columns);
void solve_lower_transposed(const MatrixView& factor, Eigen::Ref<Matrix> columns);

/// The upper triangular L⁻ᵀ.
Matrix inverse_transposed(const MatrixView& factor);

/// The lower triangle of UUᵀ for an upper triangular U, and a little of the upper.
Matrix upper_gram(const MatrixView& upper);

}  // namespace paretrust
