#include "front/lattice.hpp"

#include <algorithm>
#include <cmath>

namespace paretrust {
namespace {

/// Up to this many levels all are tried, at a prediction each. Of more, about as many are.
constexpr Index kExhaustiveLevels = 16;
/// The most moves in two variables. They follow a ridge or a linear constraint that single moves
/// would leave.
constexpr Index kMostPairs = 32;

Index nearest_level(const std::vector<double>& grid, double u) {
  const Index above = std::lower_bound(grid.begin(), grid.end() - 1, u) - grid.begin();
  return above > 0 && u - grid[above - 1] < grid[above] - u ? above - 1 : above;
}

double level_at(const std::vector<double>& grid, Index level) {
  return grid[std::clamp<Index>(level, 0, count(grid) - 1)];
}

}  // namespace

bool Lattice::any() const {
  return std::any_of(grids.begin(), grids.end(), [](const auto& grid) { return !grid.empty(); });
}

Region Lattice::around(const Region& region, const Vector& centre, double radius) const {
  if (!any()) return region.around(centre, radius);
  Vector lower = centre, upper = centre;
  for (Index i = 0; i < centre.size(); ++i) {
    const double reach = categorical[i] ? 1 : radius;
    lower[i] -= reach;
    upper[i] += reach;
    if (grids[i].empty()) continue;
    const Index own = nearest_level(grids[i], centre[i]);
    lower[i] = level_at(grids[i], std::min(nearest_level(grids[i], lower[i]), own - 1));
    upper[i] = level_at(grids[i], std::max(nearest_level(grids[i], upper[i]), own + 1));
  }
  return {region.clip(lower), region.clip(upper), region.rows(), region.limits()};
}

Region Lattice::holding(const Region& region, const Vector& x, bool all) const {
  Vector lower = region.lower(), upper = region.upper();
  for (Index i = 0; i < x.size(); ++i) {
    if (!grids[i].empty() && (all || categorical[i])) lower[i] = upper[i] = x[i];
  }
  return {lower, upper, region.rows(), region.limits()};
}

Vector Lattice::snapped(Vector x, Random& random) const {
  for (Index i = 0; i < x.size(); ++i) {
    if (grids[i].empty()) continue;
    const double nearest = grids[i][nearest_level(grids[i], x[i])];
    const bool lost = categorical[i] && std::abs(nearest - x[i]) > 1e-9;
    x[i] = lost ? grids[i][random.below(count(grids[i]))] : nearest;
  }
  return x;
}

std::vector<Vector> Lattice::neighbours(const Region& region, const Vector& x,
                                        Random& random) const {
  std::vector<Vector> found;
  const auto moved = [&](Vector point, Index i, Index steps) {
    point[i] = level_at(grids[i], nearest_level(grids[i], x[i]) + steps);
    return point;
  };
  const auto offer = [&](const Vector& point) {
    if (point != x && allows(region, point)) found.push_back(point);
  };
  Indices ordered;
  for (Index i = 0; i < x.size(); ++i) {
    const Index size = count(grids[i]);
    if (size == 0) continue;
    if (!categorical[i]) ordered.push_back(i);
    const Index own = nearest_level(grids[i], x[i]);
    for (Index t = 0; t < std::min(size, kExhaustiveLevels); ++t) {
      if (size <= kExhaustiveLevels || categorical[i]) {
        offer(moved(x, i, (size <= kExhaustiveLevels ? t : random.below(size)) - own));
      } else if (const Index steps = 1U << static_cast<unsigned>(t / 2); steps < size) {
        offer(moved(x, i, t % 2 == 0 ? steps : -steps));
      }
    }
  }
  const Index size = count(ordered);
  for (Index t = 0; t < std::min(2 * size * (size - 1), kMostPairs); ++t) {
    const Index first = random.below(size);
    const Index second = (first + 1 + random.below(size - 1)) % size;
    const Vector half = moved(x, ordered[first], 2 * random.below(2) - 1);
    offer(moved(half, ordered[second], 2 * random.below(2) - 1));
  }
  return found;
}

}  // namespace paretrust
