#pragma once

#include "support/arrays.hpp"

// Data that a Gaussian likelihood does not fit. Both methods condition a process on one point at a
// time, given the lower triangle of its kernel matrix.

namespace paretrust {

/// When a point's errors against its predictions show a penalty.
struct PenaltyRule {
  /// The first so many points are never left out.
  Index trusted;
  /// The deviations and the size that the largest error must exceed, if every value may share it.
  double shared_score, shared_size;
  /// The same, if some value clearly does not.
  double own_score, own_size;
};

/// Atkinson's forward search, for values that may carry a penalty: each point is predicted from
/// those kept before it, and is left out if it lies too high. There is a kernel and a column of
/// `values` per output. `units` turns their errors into a common unit. Returns the points kept.
Indices forward_search(std::vector<Matrix> kernels, const Matrix& values, const Matrix& units,
                       const PenaltyRule& rule);

/// Assumed density filtering, for values of which only the sign is known. `signs` is 0 where the
/// value is exact, and those points come first. Returns the values and the variances, relative to
/// the kernel, of the Gaussian observations that stand in for them. A sign that was foreseen says
/// nothing, and gets an infinite variance.
Matrix censored_observations(Matrix kernel, const Vector& values, const Vector& signs);

}  // namespace paretrust
