#include "front/relaxation.hpp"

#include <algorithm>
#include <vector>

#include "support/linalg.hpp"

namespace paretrust {

CheapPart relaxation(const CheapPart& cheap, const Lattice& lattice, const Vector& x) {
  const Vector centre = cheap.values(x);
  RowMatrix slopes = cheap.jacobian(x);
  RowMatrix bends = RowMatrix::Zero(slopes.rows(), slopes.cols());
  for (Index i = 0; i < x.size(); ++i) {
    const std::vector<double>& grid = lattice.grids[i];
    if (grid.empty() || lattice.categorical[i]) continue;
    const Index own = std::lower_bound(grid.begin(), grid.end(), x[i] - 1e-12) - grid.begin();
    double last_step = 0.0;
    for (const Index level : {own - 1, own + 1}) {
      if (level < 0 || level >= count(grid)) continue;
      Vector neighbour = x;
      neighbour[i] = grid[level];
      if (!cheap.region.contains(neighbour)) continue;
      const double step = neighbour[i] - x[i];
      const Vector secant = (cheap.values(neighbour) - centre) / step;
      if (!secant.allFinite()) continue;
      // Newton's divided differences: the first secant gives a line, and the second bends it.
      if (last_step != 0.0) bends.col(i) = (secant - slopes.col(i)) / (step - last_step);
      slopes.col(i) = secant - step * bends.col(i);
      last_step = step;
    }
  }
  const auto values = [=](const Vector& point) -> Vector {
    const Vector step = point - x;
    return centre + times(slopes, step) + times(bends, Vector(step.cwiseAbs2()));
  };
  const auto jacobian = [=](const Vector& point) -> RowMatrix {
    return slopes + 2 * bends * (point - x).asDiagonal();
  };
  return {cheap.region, cheap.interior, cheap.columns, values, jacobian};
}

}  // namespace paretrust
