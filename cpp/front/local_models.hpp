#pragma once

#include <optional>
#include <vector>

#include "front/cheap_part.hpp"
#include "front/search_state.hpp"
#include "process/gaussian_process.hpp"

namespace paretrust {

/// The models of the expensive values, refitted around one point of the front at a time.
class LocalModels {
 public:
  LocalModels(const CheapPart& cheap, Index width, Index most_points);

  /// Returns one model per objective and constraint, null for a cheap one. Near failed points
  /// there is one more constraint: a model of the depth in the region that fails.
  std::vector<GaussianProcess*> fit(const SearchState& state, Index anchor_row);

  /// The rows that the last `fit` interpolated.
  const Indices& rows() const { return rows_; }

  /// Takes each pending point to turn out as predicted, and returns their scaled objectives.
  RowMatrix believe_pending(const SearchState& state, const CheapPart& cheap);

 private:
  Indices near(const SearchState& state, Index anchor_row, const Indices& usable) const;
  int learning_steps();
  bool fit_failures(const SearchState& state, Index anchor_row, int steps);

  Index most_points_;
  std::vector<std::optional<GaussianProcess>> models_;
  GaussianProcess failures_;
  Indices rows_;
  double credit_ = 0;
};

}  // namespace paretrust
