#pragma once

#include <algorithm>
#include <numeric>
#include <utility>

#include "support/arrays.hpp"

namespace paretrust {

/// The positions of the `size` least keys, in order.
inline Indices least_of(const Eigen::ArrayXd& keys, Index size) {
  Indices order(keys.size());
  std::iota(order.begin(), order.end(), 0);
  const auto before = [&](Index a, Index b) {
    return std::pair(keys[a], a) < std::pair(keys[b], b);
  };
  size = std::min(size, keys.size());
  std::partial_sort(order.begin(), order.begin() + size, order.end(), before);
  order.resize(size);
  return order;
}

}  // namespace paretrust
