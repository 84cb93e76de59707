#pragma once

#include "support/arrays.hpp"

#include "process/covariance.hpp"
#include "process/warp.hpp"

namespace paretrust {

/// A value and the size of its likely error.
struct Estimate {
  double mean = 0;
  double deviation = 0;
};

/// An RBF interpolant of one value that learns its length scales, its tail and its warp by
/// likelihood, and estimates its own error by the power function. What it has learned is kept
/// from one fit to the next, so that a few steps per fit suffice.
class LearnedRbf {
 public:
  explicit LearnedRbf(Index variables, bool may_warp = true);

  /// Interpolates finite `values` at the rows of `points`, after `steps` steps of learning. The
  /// points lie in the unit box, and `extent` is about their diameter.
  void fit(const Matrix& points, double extent, const Vector& values, int steps);

  /// The estimate of the warped value.
  Estimate predict(const Vector& x);
  /// The gradients of the mean and of half the variance at the last `predict`, as columns.
  const Eigen::MatrixX2d& slopes();
  /// Takes the last `predict` for data: the mean stays, and the error near that point falls.
  void believe_last();

  const Warp& warp() const { return warp_; }

 private:
  void factorize();
  void choose_warp(const Vector& values);
  double interpolate(const Vector& values, int level);
  void learn();

  Covariance covariance_;
  bool may_warp_;
  int level_ = 0;
  Warp warp_;
  Matrix inverse_factor_;  // of the kernel matrix: K^-1 = F' F
  Vector whitened_, projection_;
  Eigen::MatrixX2d weights_;  // the interpolant's coefficients, and K^-1 column(x)
  Eigen::MatrixX2d slopes_;
  double offset_ = 0;
  double variance_ = 0;
  Eigen::ArrayXd stride_, last_slope_;
  Vector pending_;  // the parameters for the next factorization
};

}  // namespace paretrust
