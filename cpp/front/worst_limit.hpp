#pragma once

#include "process/gaussian_process.hpp"

namespace paretrust {

/// Many limits as one: a soft maximum of the followers of a fitted process, each of which must be
/// at most zero. Each is measured in the unit that gives it the process's own deviation, so the
/// largest is also the likeliest to be broken. The process must not be fitted again meanwhile.
class WorstLimit {
 public:
  /// `offsets` were taken from the followers to centre them. The maximum is rounded over `softness`
  /// deviations, which adds a margin where several limits bind at once.
  WorstLimit(const GaussianProcess& process, const Vector& offsets, double softness);

  /// t log sum_j exp(mean_j / t), where t is `softness` times the deviation at the query's point.
  double mean(const GaussianProcess::Query& query, double deviation) const;
  /// The gradient of the last `mean`, given that of half the variance.
  Vector slope(const GaussianProcess::Query& query, const Vector& of_half_variance) const;

 private:
  const GaussianProcess* process_;
  Eigen::ArrayXd offsets_, factors_;
  double softness_;
  // The slopes of the last `mean` in the followers' means, and in half the variance.
  mutable Vector by_follower_;
  mutable double by_half_variance_ = 0;
};

}  // namespace paretrust
