#include "front/design_map.hpp"

#include <algorithm>
#include <cmath>

#include "support/linalg.hpp"

namespace paretrust {
namespace {

/// A variable that an equality determines carries rounding errors of up to this size.
constexpr double kRounding = 1e-12;
/// A variable this far from its grid is off it by far more than any row's tolerance.
constexpr double kClearMiss = 1e-6;

Vector scaled_values(const DesignMap& map, const VectorView& u) {
  require(u.size() == map.region.dimension(), "The point has the wrong dimension.");
  if (map.basis.rows() == 0) return u;
  return times(map.basis, u) + map.shift;
}

double continuous_value(const ScaledVariable& variable, double s) {
  const double straight = variable.offset + variable.scale * s;
  if (std::isfinite(variable.upper - variable.lower)) {
    if (s <= 0) return variable.lower;
    if (s >= 1) return variable.upper;
  }
  return std::clamp(variable.log ? std::exp(straight) : straight, variable.lower, variable.upper);
}

}  // namespace

std::optional<Vector> DesignMap::design(const VectorView& u) const {
  const Vector scaled = scaled_values(*this, u);
  if (!region.contains(u)) return std::nullopt;
  Vector x = constants;
  for (Index j = 0; j < scaled.size(); ++j) {
    const ScaledVariable& variable = variables[j];
    if (variable.grid.size == 0) {
      x[variable.place] = continuous_value(variable, scaled[j]);
      continue;
    }
    const Index place = variable.grid.nearest(scaled[j]);
    if (variable.values.size() == 0 || std::abs(variable.grid.at(place) - scaled[j]) > kRounding) {
      return std::nullopt;
    }
    x[variable.place] = variable.values[place];
  }
  if (limits.size() > 0 && largest(times(strict, x) + times(errors, x.cwiseAbs()) - limits) > 0) {
    return std::nullopt;
  }
  return x;
}

bool DesignMap::misses_grid(const VectorView& u) const {
  const Vector scaled = scaled_values(*this, u);
  for (Index j = 0; j < scaled.size(); ++j) {
    const Grid& grid = variables[j].grid;
    // A single coefficient means an independent variable, which may simply be rounded.
    if (grid.positions.size() == 0 || basis.rows() == 0 || basis.row(j).cwiseAbs().sum() == 1) {
      continue;
    }
    if (std::abs(grid.at(grid.nearest(scaled[j])) - scaled[j]) > kClearMiss) return true;
  }
  return false;
}

}  // namespace paretrust
