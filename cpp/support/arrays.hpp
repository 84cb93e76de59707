#pragma once

#include <Eigen/Core>
#include <limits>
#include <stdexcept>
#include <vector>

namespace paretrust {

using Index = Eigen::Index;
using Indices = std::vector<Index>;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
/// NumPy's layout. Points, gradients and constraints are its rows.
using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
/// Views of the caller's memory. Copy one before sum() or stableNorm(): Eigen orders their terms by
/// the address, so the rounding would differ from run to run.
using VectorView = Eigen::Ref<const Vector>;
using MatrixView = Eigen::Ref<const Matrix>;
using RowsView = Eigen::Ref<const RowMatrix>;

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

/// Checks a precondition in every build: a wrong size must raise, never crash the interpreter.
inline void require(bool holds, const char* rule) {
  if (!holds) throw std::invalid_argument(rule);
}

template <typename Container>
Index count(const Container& items) {
  return static_cast<Index>(items.size());
}

/// The entries of a vector at `positions`. This and `rows_of` compile far faster than Eigen's
/// indexed views, and alike under Eigen 3.4 and 5.
template <typename Derived>
Vector entries_of(const Eigen::DenseBase<Derived>& vector, const Indices& positions) {
  Vector chosen(count(positions));
  for (Index i = 0; i < chosen.size(); ++i) chosen[i] = vector[positions[i]];
  return chosen;
}

template <typename Result = RowMatrix, typename Derived>
Result rows_of(const Eigen::DenseBase<Derived>& matrix, const Indices& positions) {
  Result chosen(count(positions), matrix.cols());
  for (Index i = 0; i < chosen.rows(); ++i) {
    for (Index j = 0; j < chosen.cols(); ++j) chosen(i, j) = matrix(positions[i], j);
  }
  return chosen;
}

inline void set_entries(Vector& vector, const Indices& positions, const Vector& entries) {
  for (Index i = 0; i < entries.size(); ++i) vector[positions[i]] = entries[i];
}

/// The largest entry, or `floor` if that is larger or there is none.
template <typename Derived>
double largest(const Eigen::DenseBase<Derived>& entries, double floor = 0.0) {
  return entries.size() == 0 ? floor : std::max(floor, entries.maxCoeff());
}

}  // namespace paretrust
