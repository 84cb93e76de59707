#pragma once

#include "steps/linearization.hpp"
#include "steps/noise_levels.hpp"

// The two things that spoil a gradient: noise in the values, and curvature.

namespace paretrust {

/// The distance over which curvature is measured. It is local, yet far above the rounding.
inline constexpr double kNeighbourhood = 1e-3;

/// Per output, the size of its second derivative near the iterate.
class CurvatureEstimate {
 public:
  explicit CurvatureEstimate(Index width)
      : latest_(Vector::Zero(width)), largest_(Vector::Zero(width)) {}

  /// Along the latest step.
  const Vector& latest() const { return latest_; }
  /// Takes the curvature from the step to `x`, unless that is too short to show it.
  void note_step(const Linearization& from, const VectorView& x, const VectorView& values);
  void forget() { latest_.setZero(); }

  /// What each output's change of slope over the neighbourhood of an iterate could gain. `size` is
  /// the unit of distances there.
  Vector slope_changes(Index n, double size) const;
  /// Each objective's unit: what a step of length 1 could gain for it alone. At its own minimum
  /// that is zero, so its slope's change is added.
  Vector slope_units(const Linearization& at, double size) const;
  /// The spacing at which noise and curvature spoil a forward difference about equally, where the
  /// outputs have these values.
  double balanced_spacing(const Linearization& at, const NoiseLevels& noise,
                          const VectorView& values, double size) const;

 private:
  Vector latest_;
  /// The largest recent one. A difference's bias follows it, even along a flat valley.
  Vector largest_;
};

}  // namespace paretrust
