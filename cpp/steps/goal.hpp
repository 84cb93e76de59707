#pragma once

#include <cstdint>
#include <vector>

#include "steps/merit.hpp"

namespace paretrust {

/// The gradients, offsets and feasible steps of (Pm).
struct LinearGoal {
  RowMatrix gradients;
  Vector offsets;
  Region steps;
};

/// What an iteration tries to do: lower `merit`, with every term of `limits` at most zero.
struct Goal {
  enum class Kind : std::uint8_t {
    kDescend,  ///< Lower every objective from its present value.
    kPolish,   ///< Lower some of them, while `limits` holds the others.
    kSteer,    ///< Lower the distance to the reference point.
    kRestore,  ///< Lower the largest violation of a constraint.
  };

  Kind kind;
  Merit merit;
  Merit limits;
  /// Where the step starts: the iterate, or the end of its normal step.
  Vector start;
  /// The variables that must not move; empty if all may.
  std::vector<bool> frozen;

  /// Whether it is the paper's: lower every objective, with no nonlinear constraint.
  bool is_plain() const { return kind == Kind::kDescend && limits.outputs.empty(); }
  /// `region`, with the frozen variables at `origin`.
  Region confine(Region region, const VectorView& origin) const;
  /// (Pm) where the outputs have these values and gradients.
  LinearGoal linearized(const VectorView& values, const RowsView& jacobian,
                        const Region& steps) const;
};

/// `merit` with each output that is a maximum replaced by its pieces, which follow the `width`
/// outputs. `owners` has the output of each piece. `terms` gets the old term of each new one.
Merit in_pieces(const Merit& merit, const Indices& owners, Index width, Indices& terms);

/// The sums of the `weights` that belong to each term, for the `terms` of in_pieces().
Vector folded(const VectorView& weights, const Indices& terms);

}  // namespace paretrust
