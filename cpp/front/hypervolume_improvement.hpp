#pragma once

#include <optional>
#include <vector>

#include "process/gaussian_process.hpp"
#include "support/arrays.hpp"

namespace paretrust {

/// How objective space is measured, in each objective: at a low rate below `floor`, in full up
/// to `reference`, at the rate `tail` from there to `limit`, and not at all beyond.
struct Measure {
  Vector floor, reference, limit, tail;
};

/// The part of objective space that a front leaves undominated, as disjoint boxes, and the
/// hypervolume that a new point gains there.
class HypervolumeImprovement {
 public:
  /// Nothing is returned if it takes more than `most_boxes` boxes.
  static std::optional<HypervolumeImprovement> over(const RowsView& front, const Measure& measure,
                                                    Index most_boxes);

  Index objectives() const { return count(axes_); }

  /// Says on what scale the estimates of an objective will be given. At first it is its own.
  void set_warp(Index objective, const Warp& warp);

  /// The expected gain of a point whose objectives have independent errors, distributed like
  /// Student's t with four degrees of freedom. With no deviations, it is the hypervolume gain.
  double expected(const std::vector<Estimate>& estimates);
  /// The derivatives of the last `expected` in each mean and deviation, as two columns.
  Eigen::MatrixX2d slopes();

 private:
  /// The boxes' edges along one objective, then its limit, its reference and its floor.
  struct Axis {
    Eigen::ArrayXd edges, warped, stretch;
    Warp warp;
    double tail = 0;
  };

  void integrate(Index objective, Estimate estimate);
  double side(const int* box, Index objective) const;
  double volume(const int* box) const;

  std::vector<Axis> axes_;
  std::vector<int> boxes_;  // for each box and objective, its lower and upper edge in `covered_`
  // The expected measure between the new point and each edge. The last row, for minus infinity,
  // holds the part below the floor that does not size.
  Eigen::ArrayXXd covered_, by_mean_, by_deviation_, by_covered_;
};

/// The probability that a value with this estimate is at most zero, under the same distribution.
double chance_below_zero(Estimate estimate);

}  // namespace paretrust
