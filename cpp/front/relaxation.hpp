#pragma once

#include "front/cheap_part.hpp"
#include "front/lattice.hpp"

namespace paretrust {

/// A smooth model of the cheap functions around `x`, which lies on the lattice.
///
/// The functions themselves are called only at allowed values, so between those they are staircases
/// with no slope, on which SQP only creeps. The model is a parabola through the adjacent values in
/// each ordered variable, and the tangent in the continuous ones.
CheapPart relaxation(const CheapPart& cheap, const Lattice& lattice, const Vector& x);

}  // namespace paretrust
