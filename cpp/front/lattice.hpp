#pragma once

#include <functional>
#include <vector>

#include "front/candidates.hpp"

namespace paretrust {

/// The values that discrete variables may take.
struct Lattice {
  /// Per variable, its positions in rising order; none for a continuous one.
  std::vector<std::vector<double>> grids;
  std::vector<bool> categorical;
  /// If set, a further test that a point on the grids must pass.
  std::function<bool(const Vector&)> admits;

  bool any() const;
  /// The part of `region` within `radius` of `centre`. It always takes in a variable's adjacent
  /// values, and all categories, since these are not near or far.
  Region around(const Region& region, const Vector& centre, double radius) const;
  /// `region` with the categorical variables, or all discrete ones, held at `x`.
  Region holding(const Region& region, const Vector& x, bool all) const;
  /// `x` on the grids: an ordered variable is rounded, and a category that is none is drawn.
  Vector snapped(Vector x, Random& random) const;
  /// The points of `region` that differ from `x` in one discrete variable, or by a step in two.
  std::vector<Vector> neighbours(const Region& region, const Vector& x, Random& random) const;
  bool allows(const Region& region, const Vector& x) const {
    return region.contains(x) && (!admits || admits(x));
  }
};

}  // namespace paretrust
