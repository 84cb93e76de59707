#pragma once

#include "support/arrays.hpp"

namespace paretrust {

/// A rising map from values to the scale on which they are modelled: log(1 + bend u) / bend, with
/// u = (value - origin) / spread. No bend is the identity; a positive one compresses large values.
struct Warp {
  double origin = 0;
  double spread = 1;
  double bend = 0;

  /// Member `level` of a ladder of warps for `values`; each level doubles the bend of the last,
  /// and level 0 has none.
  static Warp of_level(const Vector& values, int level);

  /// The reciprocal of the slope, up to `spread`. Kept positive past the logarithm's pole.
  Eigen::ArrayXd stretch(const Eigen::ArrayXd& values) const;
  Eigen::ArrayXd apply(const Eigen::ArrayXd& values) const;
  double stretch(double value) const;
  double apply(double value) const;
  double invert(double warped) const;
};

/// Whether the warp leaves the values nearest its pole together. A likelihood grows without bound
/// as the pole closes in on one of them, so such levels must not be compared.
bool keeps_clear_of_pole(const Warp& warp, const Vector& values);

}  // namespace paretrust
