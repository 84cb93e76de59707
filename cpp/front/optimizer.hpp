#pragma once

#include <cstdint>
#include <optional>

#include "front/acquisition.hpp"
#include "front/lattice.hpp"

namespace paretrust {

struct Maximizer {
  Vector x;
  /// The position of the trust region in which `x` lies.
  Index region = 0;
  /// The expected gain times the chance of being feasible.
  double value = 0;
};

/// How promising each candidate is as the start of a climb: its acquisition value, with a small
/// violation of a limit forgiven.
Vector lenient_scores(const Acquisition& acquisition, const std::vector<Candidate>& candidates);

/// The allowed point of the regions with the largest acquisition value, by screening candidates and
/// climbing from the best. It is apart from every row of `known`. If none is found, it is empty.
std::optional<Maximizer> maximize(Acquisition& acquisition, const std::vector<TrustRegion>& regions,
                                  const Lattice& lattice, const RowsView& known,
                                  std::uint64_t seed);

/// The same by one more climb, from a point of the region.
std::optional<Maximizer> refine(Acquisition& acquisition, const TrustRegion& region,
                                const Vector& start, const Lattice& lattice, const RowsView& known,
                                std::uint64_t seed);

}  // namespace paretrust
