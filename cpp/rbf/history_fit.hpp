#pragma once

#include "rbf/history_prior.hpp"

namespace paretrust {

/// The posterior mean and error of one output's change from a centre, given points at any distance.
///
/// The linear tail has a flat prior. Every other term vanishes with its slope at the centre, and
/// grows with the distance, so each point informs the order of derivative that it can.
class HistoryFit {
 public:
  /// `steps` are columns, and `values` the output at their ends. Raises if they overflow.
  HistoryFit(Prior prior, const Matrix& steps, const Vector& values, double centre_value);

  /// The prior for the next fit.
  const Prior& learned() const { return learned_; }
  const Matrix& metric() const { return prior_.metric; }
  double unit() const { return prior_.unit; }

  double change(const Vector& step) const;
  Vector gradient(const Vector& step) const;
  /// The standard deviation of change().
  double error(const Vector& step) const;
  /// The Hessian at the centre, with its eigenvalues in the metric made positive.
  const Matrix& convex_hessian() const { return convex_hessian_; }
  /// The noise's standard deviation at the centre.
  double noise() const;
  /// By how much the fit lies above the value that was measured at the centre.
  double offset() const { return offset_; }
  /// The distance in the metric over which the curvature changes the output by `change`.
  double reach(double change) const;
  /// As columns, the `most` steps of length 1 in the metric along which the slope is least certain.
  Matrix uncertain_steps(Index most) const;

 private:
  void solve(const Vector& changes, const Vector& values);
  Evidence evidence(const Vector& values);
  double remainder(double square) const;

  Prior prior_;
  Prior learned_;
  Matrix convex_hessian_;
  double offset_ = 0.0;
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
  Vector weights_;
  Vector slope_;
  Matrix hessian_;
  double determined_ = 0.0;  ///< How many entries of the Hessian the points determine.
};

}  // namespace paretrust
