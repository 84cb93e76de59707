#pragma once

#include <cstdint>
#include <functional>

#include "process/rprop.hpp"
#include "process/warp.hpp"

namespace paretrust {

/// How the values g of a stand-in, such as a coarse model, relate to the true ones f:
///
///   warp(offset + scale g(x)) = warp(f(x)) + d(x).
///
/// So they are measurements of f with correlated errors, and form one block of the training data.
/// The discrepancy d is a Gaussian process. Its kernel is a sum with learned factors:
///
///   a_f k_f(x, y) + (a_m grad f(x)' grad f(y) + a_s) exp(-c |x - y|^2 / n) + a_0 + a_n [x = y].
///
/// The first term is for errors that vary as f does. The second is the first-order effect of a
/// smooth shift of the design, as in space mapping, so d is small where f is flat. The others are a
/// smooth drift, a constant and noise.
class Discrepancy {
 public:
  Discrepancy(std::vector<bool> categorical, bool noisy);

  /// The block's first row and its length, which may be 0.
  Index first = 0, size = 0;
  double offset = 0, scale = 1, expected_scale = 1;

  /// Takes its block of all the points.
  void set_points(const Matrix& points);
  /// The gradient of f at any point, in units of the kernel's scale, as one earlier fit saw it.
  /// Gradients from several fits would not form a smooth function, and so would pass for noise.
  using Slope = std::function<Vector(const Vector&)>;
  bool wants_gradients() const;
  /// It serves from the next `set_points` on.
  void set_gradients(Slope slope);
  /// Adds its covariance to the lower triangle of f's kernel matrix, which has this `nugget`.
  void add_to(Matrix& kernel, double nugget);
  /// One step of learning, from the matrix whose product with a change of the kernel matrix gives
  /// twice that of the log likelihood. The block of `weights` is rescaled to do the same for f's
  /// kernel alone.
  void learn(Matrix& weights);

  /// One Gauss-Newton step of `offset` and `scale` up the likelihood. `aligned` are all values by
  /// the present ones, `whitened` is `inverse_factor` times their centred warps, and `variance` is
  /// the factor on the kernel.
  void align(const Vector& aligned, const Warp& warp, const Matrix& inverse_factor,
             const Vector& whitened, double variance);

  /// Turns f's kernel between `x` and the data into the stand-in's, and returns the same for f's
  /// `diagonal` at `x`.
  double extend(const Vector& x, Vector& column, double diagonal) const;

  /// The logarithms of a_f, a_m, a_s, a_0 and a_n.
  const Eigen::ArrayXd& parameters() const { return parameters_; }

 private:
  enum Term : std::uint8_t { kShared, kShift, kDrift, kConstant, kNoise, kTerms };

  /// c |x - y|^2 / n, for each row y of `points` from `start` on.
  Eigen::ArrayXd distances(const Vector& x, const Matrix& points, Index start = 0) const;

  std::vector<bool> categorical_;
  Eigen::ArrayXd usual_, parameters_, factors_;
  Rprop rprop_;
  Matrix points_, gradients_;      // a row per point
  Slope slope_, fitted_slope_;     // for the next fit, and of `gradients_`
  Index age_ = 0;                  // of `slope_`, in fits
  Matrix shared_, shift_, drift_;  // the lower triangles of those terms, without their factors
};

}  // namespace paretrust
