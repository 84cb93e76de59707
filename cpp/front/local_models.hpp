#pragma once

#include <optional>
#include <vector>

#include "front/known.hpp"
#include "front/situation.hpp"
#include "process/learned_rbf.hpp"

namespace paretrust {

/// The models of the expensive values, refitted around one point of the front at a time.
class LocalModels {
 public:
  LocalModels(const Known& known, Index width, Index most_points);

  /// Returns one model per objective and constraint, null for a cheap one. Near failed points
  /// there is one more constraint: a model of the depth in the region that fails.
  std::vector<LearnedRbf*> fit(const Situation& situation, Index anchor_row);

  /// The rows that the last `fit` interpolated.
  const Indices& rows() const { return rows_; }

  /// Takes each pending point to turn out as predicted, and returns their scaled objectives.
  RowMatrix believe_pending(const Situation& situation, const Known& known);

 private:
  Indices near(const Situation& situation, Index anchor_row, const Indices& usable) const;
  int learning_steps();
  bool fit_failures(const Situation& situation, Index anchor_row, int steps);

  Index most_points_;
  std::vector<std::optional<LearnedRbf>> models_;
  LearnedRbf failures_;
  Indices rows_;
  double credit_ = 0;
};

}  // namespace paretrust
