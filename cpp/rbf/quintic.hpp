#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

namespace paretrust {

// The polyharmonic RBF −‖u − v‖⁵, less its Taylor polynomials of degree 2 in u and in v. That is
// positive definite, and interpolates as the RBF does over a quadratic tail.
//
// Both functions take the lengths a = ‖u‖ and b = ‖v‖, and t = uᵀv. They are factored so that
// nothing cancels where one point is far nearer to the centre than the other.

inline double quintic(double a, double b, double t) {
  if (a < b) std::swap(a, b);
  const double bb = b * b;
  const double r = std::sqrt(std::max(a * a + bb - 2.0 * t, 0.0));
  const double d = a > 0.0 ? (bb - 2.0 * t) / (r + a) : 0.0;
  return b * (bb * bb + 2.5 * bb * (a * a - 2.0 * t) + 7.5 * t * t) -
         1.875 * a * bb * (bb - 4.0 * t) - d * d * d * (r * r + 1.125 * r * a + 0.375 * a * a);
}

/// The gradient in u, as its multiples of u and of v.
inline std::pair<double, double> quintic_gradient(double a, double b, double t) {
  if (!(a > 0.0)) return {0.0, 0.0};
  const double far = std::max(a, b);
  const double near = std::min(a, b);
  const double r = std::sqrt(std::max(a * a + b * b - 2.0 * t, 0.0));
  const double d = (near * near - 2.0 * t) / (r + far);
  const double rest = 5.0 * (d * d * (r + 0.5 * far) - near * near * near);
  const double swapped = a < b ? a * (b * b - 2.0 * t) - b * (a * a - 2.0 * t) : 0.0;
  return {7.5 * (t * t / a + swapped) - rest, near * (7.5 * far * near + 15.0 * t) + rest};
}

}  // namespace paretrust
