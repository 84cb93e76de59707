#pragma once

#include "support/arrays.hpp"

// Every matrix product and factorization goes through this file or triangular.hpp. Eigen
// instantiates a large kernel for each form of expression in each translation unit; here each is
// compiled once.

namespace paretrust {

/// The instruction sets that these kernels were compiled for.
const char* instruction_sets();

/// A view of a stored matrix, of a block of one, or of their transpose.
struct Operand {
  template <typename Derived>
  Operand(const Eigen::MatrixBase<Derived>& matrix)
      : data(matrix.derived().data()),
        rows(matrix.rows()),
        cols(matrix.cols()),
        stride(matrix.derived().outerStride()),
        row_major(Derived::IsRowMajor) {
    static_assert(Derived::InnerStrideAtCompileTime == 1);
  }

  Operand block(Index row, Index column, Index height, Index width) const {
    Operand part = *this;
    part.data += row_major ? row * stride + column : row + column * stride;
    part.rows = height;
    part.cols = width;
    return part;
  }

  const double* data;
  Index rows, cols, stride;
  bool row_major;
};

Vector times(const Operand& matrix, const VectorView& x);
/// y += factor · matrix · x.
void add_times(Eigen::Ref<Vector> y, double factor, const Operand& matrix, const VectorView& x);

/// `right` is stored by columns.
Matrix product(const Operand& left, const Operand& right);
/// result += factor · left · right.
void add_product(Eigen::Ref<Matrix> result, double factor, const Operand& left,
                 const Operand& right);
/// The lower triangle of `result` += factor · leftᵀ · right, and a little of the upper.
void add_lower_product(Eigen::Ref<Matrix> result, double factor, const MatrixView& left,
                       const MatrixView& right);
/// result += factor · x · yᵀ.
void add_outer(Eigen::Ref<Matrix> result, double factor, const VectorView& x, const VectorView& y);
/// The lower triangle of `result` += factor · rowsᵀ · rows.
void add_gram(Eigen::Ref<Matrix> result, double factor, const MatrixView& rows);

struct SymmetricEigen {
  Vector values;  ///< Ascending.
  Matrix vectors;
};
SymmetricEigen symmetric_eigen(const Matrix& matrix);

/// The lengths of the rows, without overflow or underflow.
Vector row_lengths(const RowMatrix& rows);

/// The LU factorization of a square matrix, with partial pivoting.
class Lu {
 public:
  Lu() = default;
  explicit Lu(Matrix matrix);

  Vector pivots() const { return factors_.diagonal(); }
  Vector solve(const Vector& right) const;
  Vector solve_transposed(const Vector& right) const;
  void solve_columns(const MatrixView& right, Eigen::Ref<Matrix> columns) const;
  Matrix solve_columns_transposed(Matrix right) const;

 private:
  Matrix factors_;  ///< U, and L below the diagonal.
  Indices order_;   ///< The row of the matrix that each row of LU is.
};

}  // namespace paretrust
