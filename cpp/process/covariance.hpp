#pragma once

#include <cstdint>

#include "support/arrays.hpp"

namespace paretrust {

/// A positive definite kernel whose weights can be learned from data. It is the sum of a radial
/// part with one length scale per variable, the same in each variable alone, and a tail of
/// constant, linear, square and mixed terms with one weight per variable:
///
///   a_r phi(sum_i t_i d_i^2) + a_a sum_i v_i psi(t_i d_i^2)
///     + a_0 + a_1 sum_i v_i^2 p_i + a_2 sum_i v_i^2 p_i^2 + a_x (sum_i v_i p_i)^2,
///
/// with d_i = x_i - y_i and p_i = x_i y_i. phi is Matern's 5/2 function and psi(s) = 1 / (1 + s).
/// Before that, each variable passes through a logarithm of learned strength, which straightens
/// the power laws of engineering formulas. The other parameters are held as logarithms.
class Covariance {
 public:
  /// The kernel between one point and the data, with the terms that its slopes need.
  struct Column {
    Vector values;
    Eigen::ArrayXd at, stretch;  // the point after straightening, and its slope in x
    Eigen::ArrayXd distance, decay, product;
    Eigen::ArrayXXd alone;
  };

  explicit Covariance(Index variables);

  const Vector& parameters() const { return parameters_; }
  void set_parameters(const Vector& parameters);

  /// One point of the unit box per row. Lengths are measured in units of `extent`.
  void set_points(const Matrix& points, double extent);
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
  /// The kernel between the column's point and itself.
  double diagonal(const Column& column) const;
  /// The gradients in x of for_mean' * column, and of diagonal / 2 - for_variance' * column.
  Eigen::MatrixX2d slopes(const Column& column, const Vector& for_mean,
                          const Vector& for_variance) const;

 private:
  enum Part : std::uint8_t {
    kRadial,
    kAdditive,
    kConstant,
    kLinear,
    kSquare,
    kMixed,
    kNoise,
    kParts
  };

  Eigen::ArrayXXd drift_per_bend() const;
  double bend(Index variable) const;

  Index n_;
  Vector parameters_, prior_mean_;
  Eigen::ArrayXd amplitude_, sharpness_, weight_;  // a, t and v
  Eigen::ArrayXd growth_;
  Matrix unit_points_, points_;  // before and after straightening and centring
  Eigen::ArrayXd origin_;
  double extent_ = 1;
  double noise_ = 0;
  Matrix radial_, radial_slope_, mixed_;  // kept by `fill`
};

}  // namespace paretrust
