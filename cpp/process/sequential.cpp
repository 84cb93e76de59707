#include "process/sequential.hpp"

#include <algorithm>
#include <cmath>

#include "support/linalg.hpp"

namespace paretrust {
namespace {

/// A Cholesky factorization that grows by the points that are taken.
class Conditioner {
 public:
  explicit Conditioner(Matrix& kernel) : kernel_(kernel), means_(Vector::Zero(kernel.rows())) {}

  double mean(Index p) const { return means_[p]; }
  double variance(Index p) const {
    double explained = 0;
    for (Index c = 0; c < taken_; ++c) explained += kernel_(p, c) * kernel_(p, c);
    return std::max(kernel_(p, p) - explained, 1e-13 * kernel_(p, p));
  }

  /// Conditions the points after p on an observation of it that has this error and variance.
  void take(Index p, double error, double variance) {
    const Index rest = kernel_.rows() - p - 1;
    Vector row(taken_);
    for (Index c = 0; c < taken_; ++c) row[c] = kernel_(p, c);
    add_times(kernel_.col(p).tail(rest), -1.0, kernel_.bottomLeftCorner(rest, taken_), row);
    const double root = std::sqrt(variance);
    for (Index q = p + 1; q < kernel_.rows(); ++q) {
      kernel_(q, taken_) = kernel_(q, p) / root;
      means_[q] += kernel_(q, taken_) * error / root;
    }
    squares_ += error * error / variance;
    ++taken_;
  }

  Index taken() const { return taken_; }
  /// The most likely factor on the kernel.
  double scale() const { return std::max(squares_ / static_cast<double>(taken_), 1e-30); }

 private:
  Matrix& kernel_;  // its first columns become the factor's
  Vector means_;
  Index taken_ = 0;
  double squares_ = 0;
};

}  // namespace

Indices forward_search(std::vector<Matrix> kernels, const Matrix& values, const Matrix& units,
                       const PenaltyRule& rule) {
  // An output shares a penalty unless its error is surely under this share of the largest.
  constexpr double kLeastShare = 0.03;
  // Unless this share of the suspects is sure, only those are left out.
  constexpr double kLeastSure = 0.6;
  const Index k = count(kernels);
  require(
      values.cols() == k && units.cols() == k && units.rows() == values.rows() && rule.trusted > 0,
      "The sizes differ.");
  std::vector<Conditioner> processes;
  for (Matrix& kernel : kernels) {
    require(kernel.rows() == values.rows() && kernel.cols() == values.rows(), "The sizes differ.");
    processes.emplace_back(kernel);
  }
  Indices kept, sure;
  Vector errors(k), variances(k);
  for (Index p = 0; p < values.rows(); ++p) {
    double score = 0, size = 0, ceiling = kInfinity, floor = kInfinity;
    for (Index j = 0; j < k; ++j) {
      errors[j] = values(p, j) - processes[j].mean(p);
      variances[j] = processes[j].variance(p);
      if (p < rule.trusted) continue;
      // Student's t has wider tails while few points show the scale.
      const double deviation = std::sqrt(variances[j] * processes[j].scale()) *
                               (1 + 4.0 / static_cast<double>(count(kept)));
      ceiling = std::min(ceiling, (errors[j] + deviation) * units(p, j));
      floor = std::min(floor, (errors[j] - deviation) * units(p, j));
      if (errors[j] / deviation > score) {
        score = errors[j] / deviation;
        size = errors[j] * units(p, j);
      }
    }
    const bool shared =
        score > rule.shared_score && size > rule.shared_size && ceiling > kLeastShare * size;
    const bool own = score > rule.own_score && size > rule.own_size;
    if (own || (shared && floor > kLeastShare * size)) sure.push_back(p);
    if (own || shared) continue;
    kept.push_back(p);
    for (Index j = 0; j < k; ++j) processes[j].take(p, errors[j], variances[j]);
  }
  // A model that is merely too sure of itself errs in one output at a time.
  if (static_cast<double>(count(sure)) >=
      kLeastSure * static_cast<double>(values.rows() - count(kept)))
    return kept;
  kept.clear();
  for (Index p = 0; p < values.rows(); ++p) {
    if (!std::binary_search(sure.begin(), sure.end(), p)) kept.push_back(p);
  }
  return kept;
}

Matrix censored_observations(Matrix kernel, const Vector& values, const Vector& signs) {
  require(kernel.rows() == values.size() && kernel.cols() == values.size() &&
              signs.size() == values.size(),
          "The sizes differ.");
  constexpr double kForeseen = 2.5;  // deviations on the right side
  constexpr double kRootTwoOverPi = 0.7978845608028654;
  Conditioner process(kernel);
  Matrix result(values.size(), 2);
  double scale = 1;
  for (Index p = 0; p < values.size(); ++p) {
    const double mean = process.mean(p);
    const double variance = process.variance(p);
    result(p, 0) = values[p];
    result(p, 1) = 0;
    if (signs[p] != 0) {
      // A surprise shows that the scale is larger than the exact values suggested.
      const double deviation = std::max(std::sqrt(variance * scale), -signs[p] * mean / 3);
      const double z = signs[p] * mean / deviation;
      if (z > kForeseen) {
        result(p, 1) = kInfinity;
        continue;
      }
      // The truncated normal's mean moves by `hazard` deviations, and its variance by `shrink`.
      const double hazard = kRootTwoOverPi * std::exp(-z * z / 2) / std::erfc(-z / std::sqrt(2.0));
      const double shrink = hazard * (hazard + z);
      result(p, 0) = mean + signs[p] * deviation * hazard / shrink;
      result(p, 1) = variance * (1 / shrink - 1);
    }
    process.take(p, result(p, 0) - mean, variance + result(p, 1));
    if (signs[p] == 0) scale = process.scale();
  }
  return result;
}

}  // namespace paretrust
