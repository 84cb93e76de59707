#include "front/worst_limit.hpp"

#include <algorithm>
#include <cmath>

namespace paretrust {
namespace {

constexpr double kTiny = 1e-100;
/// Lower exponents add nothing to the sum, and their denormal results would be slow.
constexpr double kLeastExponent = -50;

}  // namespace

WorstLimit::WorstLimit(const GaussianProcess& process, const Vector& offsets, double softness)
    : process_(&process), offsets_(offsets), softness_(softness) {
  require(process.fitted() && offsets.size() > 0 && offsets.size() == process.followers(),
          "There must be one offset per follower of a fitted process.");
  require(softness > 0, "The softness must be positive.");
  const Eigen::ArrayXd sizes = process.whitened().colwise().norm().array().max(kTiny).transpose();
  factors_ = sizes[0] / sizes.tail(offsets.size());
}

double WorstLimit::mean(const GaussianProcess::Query& query, double deviation) const {
  const Eigen::ArrayXd means = factors_ * (process_->follower_means(query).array() + offsets_);
  const double largest = means.maxCoeff();
  const double width = std::max(softness_ * deviation, kTiny);
  const Eigen::ArrayXd exponents = ((means - largest) / width).max(kLeastExponent);
  Eigen::ArrayXd shares = exponents.exp();
  const double total = shares.sum();
  shares /= total;
  by_follower_ = shares * factors_;
  // The slope of a soft maximum in its width is the entropy of its shares.
  const double entropy = std::log(total) - (shares * exponents).sum();
  by_half_variance_ = deviation > 0 ? softness_ * entropy / deviation : 0;
  return largest + width * std::log(total);
}

Vector WorstLimit::slope(const GaussianProcess::Query& query,
                         const Vector& of_half_variance) const {
  return process_->follower_slope(query, by_follower_) + by_half_variance_ * of_half_variance;
}

}  // namespace paretrust
