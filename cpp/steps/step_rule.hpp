#pragma once

#include <cstdint>
#include <stdexcept>

#include "steps/acceptance.hpp"
#include "steps/linearization.hpp"

namespace paretrust {

/// (MOPm): the models in the trust region.
struct Subproblem {
  const Surrogate& models;
  const Linearization& centre;
  const Goal& goal;
  /// The solution of (Pm) at the centre, in the goal's scales.
  const Direction& direction;
  /// Φ of (3).
  const Merit& phi;
  /// The nonlinear constraints, of which the largest positive term is the violation θ.
  const Merit& constraints;
  /// Where steps may go, of which the trust region is the part within `radius`.
  const Region& region;
  double radius;
  /// The minimax step is solved until an iteration adds less than this share of the decrease.
  double accuracy;
  /// Whether the models themselves may have kinks.
  bool kinks;
};

/// A step that breaks (15), which is a fault of the code or of the models.
struct InsufficientDecrease : std::logic_error {
  using std::logic_error::logic_error;
};

/// How the trial point is found. A new step is a `Kind`, and a function in step_rule.cpp.
struct StepRule {
  /// For the paper's goal. Only the minimax step can follow a curved constraint or a reference.
  enum class Kind : std::uint8_t { kMinimax, kArmijo, kCauchy, kPascolettiSerafini };

  Kind kind;
  /// Whether every objective must fall (Remark 1), and not only the largest (3).
  bool monotone;
  /// a and b of Definition 7. Every step is at least as good as the one that they give.
  double armijo_slope;
  double armijo_shrink;
  /// Whether each line search is checked against the sufficient decrease (15).
  bool verified;

  Step operator()(const Subproblem& subproblem) const;
};

}  // namespace paretrust
