#pragma once

#include <optional>

#include "programs/direction.hpp"
#include "steps/goal.hpp"

namespace paretrust {

/// The models to first order at an iterate, and all that follows from their gradients.
///
/// The first `objectives` outputs are objectives, and the others are constraints that must be at
/// most zero. An output that is a maximum enters the subproblems as its smooth pieces.
class Linearization {
 public:
  /// `values` were measured at `x`. Steps must stay in `region`.
  Linearization(const Surrogate& models, const VectorView& x, const VectorView& values,
                Index objectives, const Region& region);

  const Vector& x() const { return x_; }
  Index objectives() const { return objectives_; }
  auto values() const { return values_.head(width_); }
  auto jacobian() const { return jacobian_.topRows(width_); }
  bool is_finite() const { return jacobian().allFinite(); }
  /// The steps that (Pm) allows.
  const Region& steps() const { return steps_; }

  /// Lower every objective from its value here, each in its own unit, within `limits`.
  Goal common_descent(Vector scales, Merit limits) const;
  /// The solution of (Pm) for `goal`, with one weight per term of its merit, per row of the region
  /// and per limit. There is none unless the goal's gradients and values are finite.
  std::optional<Direction> steepest(const Goal& goal, DirectionSolver& solver) const;
  /// ω in the objectives' own units; NaN unless the gradients are finite.
  double criticality() const;
  /// The shortest step of at most `reach` within `region` that meets the linearized `limits`.
  std::optional<Vector> normal_step(const Merit& limits, const Region& region, double reach) const;
  /// Per output, the size of the second derivative that explains its `values` at `x`.
  Vector curvature_to(const VectorView& x, const VectorView& values) const;

 private:
  Vector x_;
  Index objectives_;
  Index width_;
  Indices owners_;
  Vector values_;       ///< Of the outputs as measured, and then of the pieces.
  Vector predicted_;    ///< If there are pieces, the same as the models give them.
  RowMatrix jacobian_;  ///< Of the outputs, and then of the pieces.
  Region steps_;
};

}  // namespace paretrust
