#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "front/acquisition.hpp"
#include "front/candidates.hpp"
#include "front/local_models.hpp"
#include "front/neighbourhood.hpp"

namespace paretrust {

struct Proposal {
  Vector x;
  /// The row in whose trust region `x` lies.
  Index centre = 0;
  double expected_gain = 0;
  /// The rows that the models interpolate, and those whose regions were searched.
  Indices model_rows, searched_rows;
  /// Measures the true gain in the same way, from the scaled objectives.
  Gain gain;
};

/// Finds the next point to evaluate. It keeps what the models have learned between calls.
class Proposer {
 public:
  Proposer(Known known, Index width, Index most_points, std::uint64_t seed);

  /// The best new point in the regions around `anchor`, a position in `situation.centres`.
  std::optional<Proposal> propose(const Situation& situation, Index anchor);

 private:
  std::vector<Candidate> starts(const Acquisition& acquisition,
                                const std::vector<TrustRegion>& regions);

  Known known_;
  LocalModels models_;
  Random random_;
};

}  // namespace paretrust
