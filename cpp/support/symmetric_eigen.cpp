#include <Eigen/Eigenvalues>

#include "support/linalg.hpp"

namespace paretrust {

SymmetricEigen symmetric_eigen(const Matrix& matrix) {
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(matrix);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

}  // namespace paretrust
