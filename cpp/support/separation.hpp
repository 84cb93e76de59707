#pragma once

#include <algorithm>
#include <cmath>

#include "support/arrays.hpp"

namespace paretrust {

struct Separation {
  double square;   ///< ‖a − b‖².
  double largest;  ///< ‖a − b‖∞.
};

/// Of two points with n coordinates. For short ones, Eigen's reductions take longer to start.
EIGEN_ALWAYS_INLINE Separation separation(const double* a, const double* b, Index n) {
  using Lane = Eigen::Array4d;
  Lane squares = Lane::Zero(), sizes = Lane::Zero();
  Index j = 0;
  for (; j + 4 <= n; j += 4) {
    const Lane gaps = Lane::Map(a + j) - Lane::Map(b + j);
    squares += gaps * gaps;
    sizes = sizes.max(gaps.abs());
  }
  Separation found{squares.sum(), sizes.maxCoeff()};
  for (; j < n; ++j) {
    found.square += (a[j] - b[j]) * (a[j] - b[j]);
    found.largest = std::max(found.largest, std::abs(a[j] - b[j]));
  }
  return found;
}

}  // namespace paretrust
