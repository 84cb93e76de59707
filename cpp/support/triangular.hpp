#pragma once

#include "support/linalg.hpp"

// Triangular factors. Each function reads only the triangle that it names.

namespace paretrust {

/// Replaces `columns` by T⁻¹·columns. T is the lower or upper triangle of `factor`, which may be a
/// transpose. With `unit`, its diagonal is taken to be ones.
void solve_lower(const Operand& factor, Eigen::Ref<Matrix> columns, bool unit = false);
void solve_upper(const Operand& factor, Eigen::Ref<Matrix> columns, bool unit = false);

/// Replaces the lower triangle by its Cholesky factor. False if it is not positive definite.
bool cholesky_in_place(Eigen::Ref<Matrix> matrix);

/// The upper triangular L⁻ᵀ, for the lower triangle L of `factor`.
Matrix inverse_transposed(const MatrixView& factor);

}  // namespace paretrust
