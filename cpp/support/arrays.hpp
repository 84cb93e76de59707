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

/// The largest entry, or `floor` if that is larger or there is none.
template <typename Derived>
double largest(const Eigen::DenseBase<Derived>& entries, double floor = 0.0) {
  return entries.size() == 0 ? floor : std::max(floor, entries.maxCoeff());
}

}  // namespace paretrust
