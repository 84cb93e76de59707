#pragma once

#include <optional>
#include <vector>

#include "front/rounding.hpp"
#include "programs/region.hpp"

namespace paretrust {

/// How one variable follows from its scaled value s.
struct ScaledVariable {
  /// Its position in a design.
  Index place = 0;
  /// A continuous one is offset + scale·s, or the exponential of that, between its bounds.
  double offset = 0, scale = 1, lower = 0, upper = 0;
  bool log = false;
  /// A discrete one has one of these values at each position of its grid.
  Grid grid;
  Vector values;
};

/// Turns a point of the search into the user's design, if that needs no rounding and no repair.
///
/// That is so for nearly all of the hundreds of points per step at which cheap functions are
/// called. The rest is left to Python.
struct DesignMap {
  Region region;
  /// The scaled variables are basis·u + shift, or u itself if the basis has no rows.
  RowMatrix basis;
  Vector shift;
  std::vector<ScaledVariable> variables;
  /// A design with the values of the variables that are not free.
  Vector constants;
  /// Rows that must hold to the last digit do so if strict·x + errors·|x| ≤ limits.
  RowMatrix strict, errors;
  Vector limits;

  std::optional<Vector> design(const VectorView& u) const;
  /// Whether a discrete variable lies so far between two values that rounding it breaks a row.
  bool misses_grid(const VectorView& u) const;
};

}  // namespace paretrust
