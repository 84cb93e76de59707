#pragma once

#include "rbf/history_prior.hpp"

namespace paretrust {

/// Per row, the root mean square of its entries.
Vector root_mean_squares(const Matrix& rows);

/// Gaussian process regression of outputs' changes from a centre, given points at any distance.
///
/// The linear tail has a flat prior. Every other term vanishes with its slope at the centre, and
/// grows with the distance, so each point informs the order of derivative that it can. All outputs
/// share one covariance, and so one factorization.
class HistoryFit {
 public:
  /// Learns the covariance from outputs of like size, and fits them. `steps` are columns, and
  /// `changes` has a row per step and a column per output. Raises if they overflow.
  HistoryFit(Prior prior, const Matrix& steps, const Matrix& changes, const Vector& centre_values);
  /// Fits these outputs instead, which may have any sizes, with the same covariance.
  void fit(const Matrix& changes);

  /// The prior for the next fit.
  const Prior& learned() const { return learned_; }
  const Matrix& metric() const { return prior_.metric; }
  double unit() const { return prior_.unit; }

  Vector changes(const Vector& step) const;
  /// As columns, one per output.
  Matrix gradients(const Vector& step) const;
  /// By how much the fit lies above the values that were measured at the centre.
  Vector offsets() const;

  /// The standard deviation of a change. Like all below, it is that of a typical output.
  double error(const Vector& step) const;
  /// The Hessian at the centre, with its eigenvalues in the metric made positive.
  const Matrix& convex_hessian() const { return convex_hessian_; }
  /// The noise's standard deviation at the centre.
  double noise() const;
  /// The distance in the metric over which the curvature changes the output by `change`.
  double reach(double change) const;
  /// As columns, the `most` steps of length 1 in the metric along which the slope is least certain.
  Matrix uncertain_steps(Index most) const;

 private:
  void factorize(const Vector& changes, const Vector& values);
  /// The eigenvectors and eigenvalues of the root of the Hessians' mean square.
  SymmetricEigen typical_curvatures() const;
  /// Of two steps with the lengths a and b, and the inner product t.
  double covariance(double a, double b, double t) const;
  /// Of a step in the metric with each point.
  Vector covariances(const Vector& u) const;
  Evidence evidence(const Vector& values);
  double remainder(double square) const;

  Prior prior_;
  Prior learned_;
  Matrix convex_hessian_;
  // All below is in the prior's metric and unit.
  double centre_value_;
  Matrix points_;
  Eigen::ArrayXd squares_;
  Eigen::ArrayXd lengths_;
  Matrix products_;      ///< uᵀv.
  Matrix quintic_;       ///< That term's lower triangle.
  Matrix whitener_;      ///< L⁻¹, where LLᵀ is the covariance of the points.
  Matrix tail_basis_;    ///< Orthonormal, of the whitened linear functions.
  Matrix slope_factor_;  ///< F, where FFᵀ is the covariance of the slope.
  Matrix weights_;       ///< A column per output, as in `slopes_`.
  Matrix slopes_;
  double curvature_ = 0.0;   ///< The root mean square of the Hessians' eigenvalues.
  double determined_ = 0.0;  ///< How many entries of the Hessian the points determine.
};

}  // namespace paretrust
