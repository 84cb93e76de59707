#pragma once

#include "process/covariance.hpp"
#include "process/discrepancy.hpp"
#include "process/rprop.hpp"
#include "process/warp.hpp"

namespace paretrust {

/// A posterior mean and standard deviation.
struct Estimate {
  double mean = 0;
  double deviation = 0;
};

struct TrainingData {
  /// One point of the unit box per row, and about their diameter.
  const Matrix& points;
  double extent;
  Vector values;
  /// The known noise of each value, relative to the kernel's scale. Empty means none.
  Vector variances;
  /// If the values are noisy, how many measurements each is the mean of; otherwise empty.
  Vector counts;
  /// The standard deviation of one measurement, or 0 if that is to be learned.
  double noise = 0;
};

/// A Gaussian process for one value, under a learned output warp. Its scale is the most likely one
/// for the data, and its other hyperparameters climb their posterior. They are kept from one fit
/// to the next, so that a few steps per fit suffice.
class GaussianProcess {
 public:
  /// What a prediction leaves for `slopes` and `believe`. Reusing one saves its allocations.
  struct Query {
    Covariance::Column column;
    Vector projection;
  };

  GaussianProcess(std::vector<bool> categorical, bool may_warp, bool noisy);

  /// Conditions on finite values, after `steps` steps of learning.
  void fit(const TrainingData& measured, int steps);

  /// The last rows of the next fits are the values of stand-ins, with so many rows for each. Each
  /// row of `alignments` has the offset and the scale from which a stand-in's are learned, and the
  /// scale that the prior expects.
  void set_stand_ins(const Indices& sizes, const Matrix& alignments,
                     const std::vector<bool>& noisy);
  const std::vector<Discrepancy>& stand_ins() const { return stand_ins_; }
  /// Per stand-in, the deviation of the change in the mean at `x` that its value there would bring.
  Vector resolvable(const Vector& x) const;

  /// Further values at the points of the next fits, one centred column each, which share the kernel
  /// and its factorization. Each counts `votes` times as much as the first value in the likelihood.
  void set_followers(Matrix values, Vector votes);
  Index followers() const { return follower_weights_.cols(); }
  /// The followers' posterior means. Their deviations are constant multiples of the first value's.
  Vector follower_means(const Query& query) const;
  /// The gradient of the sum of those means, each times its factor.
  Vector follower_slope(const Query& query, const Vector& factors) const;
  /// The warped value and the followers as columns, with the kernel's correlation between their
  /// rows taken out. Their Gram matrix therefore estimates how their errors vary together.
  Matrix whitened() const;

  /// The posterior of the warped value. For exact values, the nugget is detail that the kernel
  /// misses, and counts as error; noise does not.
  Estimate predict(const Vector& x, Query& query) const;
  /// The gradients of the mean and of half the variance at the query's point, as columns.
  Matrix slopes(const Query& query) const;
  /// The kriging believer: takes the query's mean for that of `count` measurements, so the error
  /// near its point falls and the mean stays.
  void believe(const Query& query, double count);

  /// The lower triangle of the kernel matrix of any points, by the present hyperparameters.
  Matrix prior(const Matrix& points, double extent) const;
  /// Per point, the error of its warped value's prediction from the others, and its deviation.
  Matrix leave_one_out() const;

  Index dimension() const { return covariance_.dimension(); }
  bool is_categorical(Index variable) const { return covariance_.is_categorical(variable); }
  bool fitted() const { return weights_.size() > 0; }
  const Warp& warp() const { return warp_; }
  const Vector& parameters() const { return covariance_.parameters(); }
  void set_parameters(const Vector& parameters) { pending_ = parameters; }
  /// The variance of one measurement's noise, in units of the warp's spread.
  double noise() const { return variance_ * covariance_.noise() / (span_ * span_); }
  /// The factor on the kernel.
  double variance() const { return variance_; }
  /// The log marginal likelihood of the warped values up to a constant, and its gradient.
  double log_likelihood() const;
  Vector likelihood_slope() const;

 private:
  void factorize(const TrainingData& data);
  void solve(const TrainingData& data, bool may_change_warp);
  /// Places the stand-ins' blocks at the end of the data.
  void place_stand_ins(const TrainingData& data);
  /// The gradient of the present mean, in units of the kernel's scale. Later fits leave it as it
  /// is.
  Discrepancy::Slope frozen_slope() const;
  Vector aligned(const Vector& values) const;
  Matrix aligned_followers() const;
  /// The matrix whose product with a change of the kernel gives twice that of the log likelihood.
  Matrix likelihood_weights() const;
  void choose_warp(const Vector& values);
  void choose_noisy_warp(const TrainingData& data, bool may_change);
  double condition_noisy(const TrainingData& data, int level);
  double condition(const Vector& values, int level);
  void learn();

  Covariance covariance_;
  bool may_warp_;
  int level_ = 0;
  Warp warp_;
  Matrix inverse_factor_;  // of the kernel matrix: K^-1 = F' F
  Vector whitened_, weights_;
  Matrix followers_, whitened_followers_, follower_weights_;
  Vector votes_;
  bool noisy_ = false, known_noise_ = false;
  bool upward_ = false;     // the direction in which another level was last tried
  double span_ = 1;         // of the warped values, if their noise is known
  double noise_share_ = 0;  // a known noise, as a share of the values' spread
  double offset_ = 0;
  double variance_ = 0;
  std::vector<Discrepancy> stand_ins_;
  Rprop rprop_;
  Vector pending_;  // the parameters for the next factorization
};

}  // namespace paretrust
