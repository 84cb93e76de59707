#pragma once

#include <array>
#include <cstdint>

#include "support/linalg.hpp"

namespace paretrust {

/// The terms of a fit beyond its linear tail. u and v are steps from the centre, in its metric.
enum Term : std::uint8_t {
  kRound,      ///< ‖u‖²‖v‖²: a Hessian that is a multiple of the metric.
  kQuadratic,  ///< (uᵀv)²: any other Hessian.
  kQuintic,    ///< The RBF of quintic.hpp.
  kQuartic,    ///< (uᵀv)⁴.
  kRemainder,  ///< ‖u‖¹⁰ at each point alone, so that far points are smoothed and near ones met.
  kRelativeNoise,
  kAbsoluteNoise,
  kTerms
};
using Terms = std::array<double, kTerms>;

/// Per term with the matrix K: wᵀKw for the fit's weights w, and what the prior expects of it. The
/// marginal likelihood is largest where the two agree.
struct Evidence {
  Terms seen;
  Terms expected;
};

/// What one fit hands to the next: the prior of a Gaussian process.
struct Prior {
  explicit Prior(Index n) : metric(Matrix::Identity(n, n)) {}

  /// Rescales the metric and the unit to these points, and returns the steps in the metric.
  Matrix adapt(const Matrix& steps, const Vector& changes);
  /// Keeps every term within reach of the others, so that none is lost for good.
  void limit_variances();
  /// One step of MacKay's update. Returns the factor that all terms but the noise share.
  double learn_variances(const Evidence& evidence);
  /// Whether there are enough `news` to turn the metric again.
  bool is_metric_due() const;
  /// Turns the metric towards a Hessian, of which `determined` entries are known. It turns the
  /// further, the more `news` there are.
  void learn_metric(const SymmetricEigen& hessian, double determined);
  /// Takes the noise's standard deviation. Unless it is `known`, it is one measurement at `value`,
  /// from which the likelihood learns its size and whether it shrinks with the values.
  void set_noise(double deviation, double value, bool known);
  double noise_variance(double value) const;

  /// u = metric · step. A typical point lies at ‖u‖ = 1.
  Matrix metric;
  Index news = 0;  ///< How many points have come since the metric last turned.
  /// A typical change in the values. Zero before the first fit.
  double unit = 0.0;
  /// In that unit; the relative noise in that of the value itself.
  Terms variances{};
  /// The last measurement, until adapt() takes it in.
  double measured_noise = 0.0;
  bool noise_is_known = false;
};

}  // namespace paretrust
