#pragma once

#include <optional>

#include "rbf/history_prior.hpp"

namespace paretrust {

/// Per row, the root mean square of its entries.
Vector root_mean_squares(const Matrix& rows);

/// Gaussian process regression of outputs' changes from an origin, given points at any distance.
///
/// The linear tail has a flat prior. Every other term vanishes with its slope at the origin, and
/// grows with the distance, so each point informs the order of derivative that it can. All outputs
/// share one covariance, and so one factorization.
///
/// For m points, a new fit costs O(m³), and so does learning its covariance. A further point
/// costs O(m²).
class HistoryFit {
 public:
  /// Fits outputs of like size. `steps` are columns, and `changes` has a row per step and a column
  /// per output. Room is kept for `room` more points. Unless the prior is `proven`, the fit is
  /// repeated while its own evidence is far from it. Raises if the values overflow.
  HistoryFit(Prior prior, const Matrix& steps, const Matrix& changes, const Vector& origin_values,
             Index room, bool proven);
  /// Fits these outputs instead, which may have any sizes, with the same covariance. The earlier
  /// ones are their columns `sample`, divided by `units`.
  void fit_all(const Matrix& changes, const Indices& sample, const Vector& units);
  /// Takes in a further point, at which the outputs have these `changes` and `values`. solve() must
  /// follow. Returns false, and leaves it out, if there is no room, if rounding hides it, or if it
  /// is so far from the prediction that the covariance must be wrong.
  bool add(const Vector& step, const Vector& changes, const Vector& values);
  /// Brings the coefficients up to date with the points.
  void solve();

  /// The prior for the next fit, learned from all points, of which `news` are new to it.
  Prior next_prior(Index news);
  Index size() const { return size_; }
  const Matrix& metric() const { return prior_.metric; }
  double unit() const { return prior_.unit; }
  /// From the end of a step to the nearest point, in the metric. The origin is one of the points.
  double distance_to_points(const Vector& step) const;

  Vector changes(const Vector& step) const;
  /// As columns, one per output.
  Matrix gradients(const Vector& step) const;
  /// By how much the fit lies above the values that were measured at the origin.
  Vector offsets() const;

  /// The standard deviation of a change. Like all below, it is that of a typical output.
  double error(const Vector& step) const;
  /// The Hessian at the origin, with its eigenvalues in the metric made positive.
  const Matrix& convex_hessian() const { return convex_hessian_; }
  /// The noise's standard deviation at the origin.
  double noise() const;
  /// The distance in the metric over which the curvature changes the output by `change`.
  double reach(double change) const;
  /// As columns, the `most` steps of length 1 in the metric along which the slope is least certain.
  Matrix uncertain_steps(Index most) const;

 private:
  /// The lower triangles of uᵀv and of the quintic term, over the points.
  struct Pairs {
    Matrix products;
    Matrix quintic;
  };

  Pairs pairs() const;
  void factorize(const Pairs& pairs, const Vector& changes);
  void factorize_tail();
  void fit(const Matrix& changes);
  void project();
  /// One step of the variances towards the evidence. Returns the factor that they share.
  double learn_variances(const Pairs& pairs);
  Evidence evidence(const Pairs& pairs) const;
  /// Adds, for each term's matrix K, what the rows from `first` to `end` of a symmetric matrix S
  /// give to the trace of SK. `strip` has those rows up to the diagonal, and is used up.
  void add_traces(Terms& sums, const Pairs& pairs, Matrix& strip, Index first, Index end) const;
  /// At the origin and in the metric, for an output with these weights.
  Matrix hessian(const VectorView& weights) const;
  void find_curvatures();
  /// The root of the Hessians' mean square.
  Matrix convex_in_metric();
  /// The weights of the outputs of like size.
  Matrix typical_weights() const;
  /// The root mean square of their entries, given those of all outputs.
  double typical_entry(const Vector& entries) const;
  /// Of a step in the metric with each point, and zeros up to a multiple of four.
  Vector covariances(const Vector& u) const;
  /// Of the smooth terms, at a step of this length.
  double variance(double length) const;
  /// What a point's own value adds to that: the remainder, noise, and leeway for a wild `change`.
  double own_variance(double square, double change, double value) const;
  double remainder(double square) const;

  Prior prior_;
  std::optional<Terms> learned_;  ///< The variances after their last step, if they took one.
  double determined_ = 0.0;       ///< How many entries of the Hessian those points determine.
  Indices sample_;
  Vector units_;
  Matrix convex_hessian_;
  // All below is in the prior's metric and unit. The arrays have rows of zeros for further points.
  double origin_value_;
  Index size_;
  Index capacity_;
  Matrix points_;  ///< As rows.
  Vector lengths_;
  Vector values_;  ///< The size of a typical output at each point.
  double jitter_ = 0.0;
  Matrix factor_;      ///< L, where LLᵀ is the covariance of the points.
  Matrix tail_;        ///< L⁻¹ times the linear functions.
  Matrix whitened_;    ///< L⁻¹ times the changes, with a column per output like all below.
  Matrix tail_basis_;  ///< Q, where QR is `tail_` over the slope's prior. It omits further points.
  Matrix slope_root_;  ///< Rᵀ, so that the slope's precision is this times its transpose.
  Matrix projected_;   ///< Qᵀ times `whitened_`.
  Matrix weights_;
  Matrix slopes_;
  /// The eigenvectors and eigenvalues of the root of the Hessians' mean square, once needed.
  SymmetricEigen curvatures_;
  double curvature_ = 0.0;  ///< The root mean square of those eigenvalues.
};

}  // namespace paretrust
