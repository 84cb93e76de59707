#include "steps/slopes.hpp"

#include <algorithm>
#include <cmath>

#include "programs/direction.hpp"
#include "support/linalg.hpp"

namespace paretrust {

double criticality(const VectorView& values, const RowsView& jacobian, Index k,
                   const Region& steps) {
  const Index limits = values.size() - k;
  require(k > 0 && limits >= 0 && jacobian.rows() == values.size(), "The sizes differ.");
  if (!jacobian.allFinite()) return std::nan("");
  const Vector room = (-values.tail(limits)).cwiseMax(0.0);
  DirectionProgram program;
  program.load(jacobian.topRows(k), Vector::Zero(k),
               limits > 0 ? steps.with_rows(jacobian.bottomRows(limits), room) : steps);
  return program.solve().omega;
}

Vector slope_units(const RowsView& gradients, const Region& steps, const VectorView& slope_changes,
                   double least) {
  require(slope_changes.size() == gradients.rows(), "The sizes differ.");
  Vector units = largest_falls(gradients, steps);
  for (Index l = 0; l < units.size(); ++l) {
    const Vector gradient = gradients.row(l);
    const double unit = std::max(units[l] + slope_changes[l], least * gradient.lpNorm<1>());
    units[l] = unit > 0.0 ? unit : 1.0;
  }
  return units;
}

}  // namespace paretrust
