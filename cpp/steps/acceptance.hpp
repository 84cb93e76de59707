#pragma once

#include <optional>

#include "steps/goal.hpp"

namespace paretrust {

/// What the true values at the end of a step show.
struct Verdict {
  /// The ratio of (3) or Remark 1. It is negative if the step breaks a limit that it must keep.
  double rho;
  /// Whether any value differs from the iterate's.
  bool changed;
  /// Whether ρ measures the fall of the violation θ, and not that of the objectives.
  bool for_feasibility;
  double gain;
  /// The step's length and the objectives' change, each as a share of the iterate's size in the
  /// ∞-norm. The relative tests of section 7.1 look at these.
  double relative_length;
  double relative_change;
};

/// A trial point, with all that is needed to judge it once it is evaluated.
struct Step {
  Vector x;
  Vector values;   ///< As the models predict them.
  Vector weights;  ///< How much each term of the goal binds it.
  double radius;
  double length;  ///< In the ∞-norm.
  double relative_length;

  Vector before;  ///< The iterate's values.
  Index objectives;
  Goal goal;
  Merit accepted;  ///< What the acceptance rule wants lowered.
  bool each;       ///< Whether that holds for each of its terms, or only for the largest.
  Merit constraints;

  /// The decrease to these values by the subproblem's weights, less a price for violations. The
  /// trials of one iteration are compared by it.
  double gain(const VectorView& after) const;
  /// No objective may end above its entry of `ceiling`, if that is given.
  Verdict judge(const VectorView& after, const std::optional<Vector>& ceiling) const;

 private:
  double violation(const VectorView& at) const;
  bool keeps_limits(const VectorView& after, const std::optional<Vector>& ceiling) const;
};

}  // namespace paretrust
