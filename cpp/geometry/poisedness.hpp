#pragma once

#include "programs/region.hpp"

namespace paretrust {

/// Quadratics are maximized exactly, face by face, and a box has 3ⁿ faces.
inline constexpr Index kMostPoisedQuadraticVariables = 5;

struct PoisedSet {
  /// The positions of the stored points that it keeps.
  Indices reused;
  /// Its other points, which have yet to be evaluated.
  RowMatrix fresh;
};

/// A Λ-poised set in the part of `region` within `radius` of `centre` (section 4.2): there, none of
/// its Lagrange polynomials exceeds `lambda` in size.
///
/// It starts from the first stored point, and prefers stored points throughout; they must lie in
/// that part. For degree 2 the part must be a box in few variables.
PoisedSet poised_set(int degree, const Region& region, const VectorView& centre, double radius,
                     const RowsView& stored, double lambda);

}  // namespace paretrust
