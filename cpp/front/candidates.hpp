#pragma once

#include <cstdint>
#include <random>
#include <vector>

#include "programs/region.hpp"

namespace paretrust {

/// Random numbers that do not depend on the standard library's distributions.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}
  double uniform() { return static_cast<double>(engine_() >> 11U) * 0x1p-53; }
  double between(double low, double high) { return low + (high - low) * uniform(); }
  Index below(Index wanted) {
    return static_cast<Index>(engine_() % static_cast<std::uint64_t>(wanted));
  }

 private:
  std::mt19937_64 engine_;
};

/// A point of the front, its scaled objectives, and its trust region.
struct TrustRegion {
  double radius = 0;
  Vector centre, objectives;
  Region set;
};

/// A point from which the search on the models may start.
struct Candidate {
  Vector x;
  const TrustRegion* region = nullptr;
  /// Whether it lies between neighbours on the front, where the models are at their best.
  bool fills_gap = false;
};

/// About `wanted` points in the regions: between neighbours, beyond them, and in random directions.
std::vector<Candidate> draw_candidates(const std::vector<TrustRegion>& regions, Index wanted,
                                       Random& random);

}  // namespace paretrust
