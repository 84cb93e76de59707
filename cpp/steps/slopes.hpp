#pragma once

#include "programs/region.hpp"

// What an iteration derives from the models' gradients, which are the rows of `jacobian`.

namespace paretrust {

/// ω of the first `k` outputs in their own units, with the others as linearized constraints. NaN
/// unless the gradients are finite.
double criticality(const VectorView& values, const RowsView& jacobian, Index k,
                   const Region& steps);

/// Per gradient, how far it can fall over `steps` alone, plus its `slope_changes`. That is at least
/// the share `least` of its 1-norm, and 1 in the place of 0.
Vector slope_units(const RowsView& gradients, const Region& steps, const VectorView& slope_changes,
                   double least);

}  // namespace paretrust
