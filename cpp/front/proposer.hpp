#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "front/acquisition.hpp"
#include "front/candidates.hpp"
#include "front/local_models.hpp"
#include "front/training_set.hpp"

namespace paretrust {

struct Proposal {
  Vector x;
  /// The row in whose trust region `x` lies.
  Index centre = 0;
  double expected_gain = 0;
  /// The rows that the models interpolate, and those whose regions were searched.
  Indices model_rows, searched_rows;
  /// Measures the true gain in the same way, from the scaled objectives.
  HypervolumeImprovement gain;
};

/// Finds the next point to evaluate. It keeps what the models have learned between calls.
class Proposer {
 public:
  Proposer(CheapPart cheap, Index width, Index most_points, std::uint64_t seed);

  /// The best new point in the regions around `anchor`, a position in `state.centres`.
  std::optional<Proposal> propose(const SearchState& state, Index anchor);

 private:
  std::vector<Candidate> starts(const Acquisition& acquisition,
                                const std::vector<TrustRegion>& regions);

  CheapPart cheap_;
  LocalModels models_;
  Random random_;
};

}  // namespace paretrust
