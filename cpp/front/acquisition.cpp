#include "front/acquisition.hpp"

#include <cmath>
#include <utility>
#include "support/linalg.hpp"

namespace paretrust {
namespace {

constexpr double kNoGain = 1e-300;
/// A model's deviation, as the scale of a t distribution with the same variance.
constexpr double kDeviationScale = 0.7;

}  // namespace

Acquisition::Acquisition(const CheapPart& cheap, std::vector<GaussianProcess*> models,
                         HypervolumeImprovement gain, Vector ideal, Vector range, double blur)
    : cheap_(cheap),
      models_(std::move(models)),
      ideal_(std::move(ideal)),
      range_(std::move(range)),
      blur_(Vector::Zero(count(models_))),
      zero_(Vector::Zero(count(models_))),
      gain_(std::move(gain)),
      estimates_(models_.size()),
      queries_(models_.size()) {
  blur_.head(ideal_.size()).setConstant(blur);
  for (Index j = 0; j < count(models_); ++j) {
    if (models_[j] == nullptr) continue;
    const Warp& warp = models_[j]->warp();
    if (j < ideal_.size()) {
      gain_.set_warp(j, warp);
      blur_[j] /= warp.spread * std::max(warp.stretch(Eigen::ArrayXd::Ones(1))[0], 1.0);
    } else {
      zero_[j] = warp.apply(Eigen::ArrayXd::Zero(1))[0];
    }
  }
}

void Acquisition::estimate(const Vector& x) const {
  if (at_.size() > 0 && at_ == x) return;
  const Vector exact = cheap_.columns.empty() ? Vector() : cheap_.values(x);
  for (Index c = 0; c < exact.size(); ++c) {
    const Index j = cheap_.columns[c];
    estimates_[j] = {j < ideal_.size() ? (exact[c] - ideal_[j]) / range_[j] : exact[c], blur_[j]};
  }
  for (Index j = 0; j < count(models_); ++j) {
    if (models_[j] == nullptr) continue;
    const auto [mean, deviation] = models_[j]->predict(x, queries_[j]);
    const double scale = kDeviationScale * deviation;
    estimates_[j] = {mean - zero_[j], std::sqrt(scale * scale + blur_[j] * blur_[j])};
  }
  expected_ = exact.allFinite() ? gain_.expected(estimates_) + kNoGain : std::nan("");
  at_ = x;
}

Acquisition::Rating Acquisition::rate(const Vector& x) const {
  estimate(x);
  return {std::log(expected_), {estimates_.begin() + ideal_.size(), estimates_.end()}};
}

Vector Acquisition::values(const VectorView& x) const {
  estimate(x);
  Vector values(outputs());
  values[0] = -std::log(expected_);
  for (Index c = 1; c < values.size(); ++c) {
    const Estimate& limit = estimates_[ideal_.size() + c - 1];
    values[c] = limit.mean + caution_ * limit.deviation;
  }
  return values;
}

RowMatrix Acquisition::jacobian(const VectorView& x) const {
  const Index k = ideal_.size();
  estimate(x);
  RowMatrix jacobian = RowMatrix::Zero(outputs(), dimension());
  if (std::isnan(expected_)) return jacobian.setConstant(expected_);
  const Eigen::MatrixX2d by_estimate = gain_.slopes() / -expected_;
  for (Index j = 0; j < count(models_); ++j) {
    if (models_[j] == nullptr) continue;
    // The slopes are of the mean and of half the variance.
    const double deviation = estimates_[j].deviation;
    const double by_variance = deviation > 0 ? kDeviationScale * kDeviationScale / deviation : 0;
    const Eigen::Vector2d chain =
        j < k ? Eigen::Vector2d(by_estimate(j, 0), by_estimate(j, 1) * by_variance)
              : Eigen::Vector2d(1, caution_ * by_variance);
    jacobian.row(j < k ? 0 : 1 + j - k) += times(models_[j]->slopes(queries_[j]), chain);
  }
  const RowMatrix exact = cheap_.columns.empty() ? RowMatrix() : cheap_.jacobian(x);
  for (Index c = 0; c < exact.rows(); ++c) {
    const Index j = cheap_.columns[c];
    jacobian.row(j < k ? 0 : 1 + j - k) +=
        (j < k ? by_estimate(j, 0) / range_[j] : 1) * exact.row(c);
  }
  return jacobian;
}

}  // namespace paretrust
