#pragma once

#include <cstdint>

#include "support/arrays.hpp"

namespace paretrust {

/// A positive definite kernel whose weights can be learned from data. It is the sum of a radial
/// part with one length scale per variable, the same in each variable alone, and a tail of
/// constant, linear, square and mixed terms with one weight per variable:
///
///   a_r phi(r) + a_e exp(-r) + a_a sum_i v_i / (1 + t_i d_i^2)
///     + a_0 + a_1 sum_i v_i^2 p_i + a_2 sum_i v_i^2 p_i^2 + a_x (sum_i v_i p_i)^2,
///
/// with d_i = x_i - y_i, p_i = x_i y_i and r^2 = sum_i t_i d_i^2. phi is Matern's 5/2 function, and
/// exp(-r), his 1/2, takes up kinks and ripples. Before that, each variable passes through a
/// logarithm of learned strength, which straightens the power laws of engineering formulas. For a
/// categorical variable, d_i and p_i are those of one-hot vectors. The parameters are held as
/// logarithms.
class Covariance {
 public:
  /// The kernel between one point and the data, with the terms that its slopes need.
  struct Column {
    Vector values;
    /// The kernel between the point and itself.
    double diagonal = 0;
    Vector at, stretch;  // the point after straightening, and its slope in x
    Vector distance, decay, mixed;
    double own_mixed = 0;
  };

  /// `noisy` sets what the prior expects of the noise.
  Covariance(std::vector<bool> categorical, bool noisy);

  Index dimension() const { return n_; }
  bool is_categorical(Index variable) const { return categorical_[variable]; }
  const Vector& parameters() const { return parameters_; }
  void set_parameters(const Vector& parameters);

  /// One point of the unit box per row. Lengths are measured in units of `extent`.
  void set_points(const Matrix& points, double extent);
  /// Divides each point's noise variance, until the next `set_points`.
  void set_counts(const Vector& counts) { counts_ = counts; }
  void set_noise(double variance);
  /// Adds the point of `column`, until the next `fill`.
  void append(const Column& column);

  /// Fills the lower triangle of the kernel matrix, with the noise on its diagonal.
  void fill(Matrix& matrix);
  /// The variance of the noise in the last `fill`.
  double noise() const { return noise_; }

  /// The gradient in the parameters of sum(weights * matrix) / 2, after `fill`. It reads the lower
  /// triangle of `weights`.
  Vector weighted_slope(const Matrix& weights) const;
  /// The gradient of the parameters' log prior.
  Vector prior_slope() const;

  void evaluate(const Vector& x, Column& column) const;
  /// The gradients in x of for_mean' * column, and of diagonal / 2 - for_variance' * column.
  Matrix slopes(const Column& column, const Vector& for_mean, const Vector& for_variance) const;

 private:
  enum Part : std::uint8_t {
    kRadial,
    kAdditive,
    kConstant,
    kLinear,
    kSquare,
    kMixed,
    kNoise,
    kRough,
    kParts
  };

  auto factors(Index variable) const;
  double bend(Index variable) const;
  /// Adds all variables' terms between the point `at` and the points from `first` on.
  void add_variables(const double* at, Index stride, Index first, double* distance, double* mixed,
                     double* total) const;
  /// Completes `total` from the sums over the variables. `distance` turns from r^2 to r.
  void add_radial(Index size, double* distance, const double* mixed, double* decay,
                  double* total) const;
  /// The slope of the radial parts in r^2.
  double radial_slope(double distance, double decay) const;
  Matrix drift_per_bend() const;

  std::vector<bool> categorical_, additive_;
  Indices plain_;  // the variables without an additive part
  Index n_;
  Vector parameters_, prior_mean_;
  Vector factors_;               // a, t and v, and each variable's growth
  Matrix unit_points_, points_;  // before and after straightening and centring
  Vector origin_, counts_;
  double extent_ = 1;
  double noise_ = 0;
  Matrix distance_, decay_, mixed_;  // kept by `fill`
};

}  // namespace paretrust
