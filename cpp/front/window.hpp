#pragma once

#include "front/hypervolume_improvement.hpp"

namespace paretrust {

/// The gain near one point of a front, at a cost that does not grow with the front.
struct Window {
  HypervolumeImprovement gain;
  /// The rows of the front that reach into the window, nearest first.
  Indices members;
};

/// The largest window around `centre` that few enough points of `front` reach into. It cuts off
/// objective space at an equal distance above the centre in every objective.
Window window_around(const RowsView& front, const Vector& centre, const Measure& measure,
                     Index most_members, Index most_boxes);

}  // namespace paretrust
