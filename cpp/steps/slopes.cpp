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

Vector secant_curvature(const VectorView& step, const VectorView& changes,
                        const RowsView& jacobian) {
  require(changes.size() == jacobian.rows(), "The sizes differ.");
  const Vector own = step;
  return 2.0 * (changes - times(jacobian, own)).cwiseAbs() / own.squaredNorm();
}

double balanced_spacing(const VectorView& noise, const VectorView& stiffness,
                        const RowsView& jacobian, double least_rate) {
  require(noise.size() == jacobian.rows() && stiffness.size() == noise.size(), "The sizes differ.");
  double ratio = 0.0;
  for (Index l = 0; l < noise.size(); ++l) {
    const double bend = std::max(stiffness[l], least_rate * largest(jacobian.row(l).cwiseAbs()));
    if (bend > 0.0) ratio = std::max(ratio, noise[l] / bend);
  }
  return std::sqrt(ratio);
}

}  // namespace paretrust
