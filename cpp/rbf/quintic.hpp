#pragma once

#include <utility>

#include "support/arrays.hpp"

namespace paretrust {

// The polyharmonic RBF −‖u − v‖⁵, less its Taylor polynomials of degree 2 in u and in v. That is
// positive definite, and interpolates as the RBF does over a quadratic tail.
//
// Both functions take the lengths a = ‖u‖ and b = ‖v‖, and t = uᵀv. They are factored so that
// nothing cancels where one point is far nearer to the centre than the other.

/// A number for each of four points v, which the processor works on at once.
using Four = Eigen::Array4d;

/// Added to a divisor that is zero only where its dividend is.
inline constexpr double kNotQuiteZero = 1e-300;

EIGEN_ALWAYS_INLINE Four quintic(double a, const Four& b, const Four& t) {
  const Four far = b.max(a);
  const Four near = b.min(a);
  const Four nn = near * near;
  const Four across = nn - 2.0 * t;
  const Four r = (far * far + across).max(0.0).sqrt();
  const Four d = across / (r + far + kNotQuiteZero);
  const Four even = nn * nn + 2.5 * nn * (far * far - 2.0 * t) + 7.5 * t * t;
  const Four rest = r * r + far * (1.125 * r + 0.375 * far);
  const Four odd = 1.875 * far * nn * (nn - 4.0 * t);
  return near * even - odd - d * d * d * rest;
}

/// The gradient in u, as its multiples of u and of v. `a` must be positive.
EIGEN_ALWAYS_INLINE std::pair<Four, Four> quintic_gradient(double a, const Four& b, const Four& t) {
  const Four far = b.max(a);
  const Four near = b.min(a);
  const Four across = near * near - 2.0 * t;
  const Four r = (far * far + across).max(0.0).sqrt();
  const Four d = across / (r + far);
  const Four rest = 5.0 * (d * d * (r + 0.5 * far) - near * near * near);
  const Four swapped = (far - a) * (a * b + 2.0 * t);
  return {7.5 * (t * t * (1.0 / a) + swapped) - rest, near * (7.5 * far * near + 15.0 * t) + rest};
}

}  // namespace paretrust
