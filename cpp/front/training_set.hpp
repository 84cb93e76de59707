#pragma once

#include "front/hypervolume_improvement.hpp"
#include "support/arrays.hpp"

namespace paretrust {

/// At most `most` of the rows `usable` of `x`, for a model around `centre`. They are graded: all
/// points close to the centre, and ever fewer further out. Points beyond `reach`, in the infinity
/// norm, are taken only to make up `least`.
Indices graded_points(const RowsView& x, const Indices& usable, const Vector& centre, double reach,
                      Index least, Index most);

/// The gain near one point of a front, at a cost that does not grow with the front.
struct Window {
  HypervolumeImprovement gain;
  /// The rows of the front that reach into the window, nearest first.
  Indices members;
};

/// The largest window around `centre` that few enough points of `front` reach into. It cuts off
/// objective space at an equal distance above the centre in every objective.
Window window_around(const RowsView& front, const Vector& centre, const Measure& measure);

}  // namespace paretrust
