#include "front/acquisition.hpp"

#include <cmath>
#include <utility>

namespace paretrust {
namespace {

constexpr double kNoGain = 1e-300;
/// A model's deviation, as the scale of a t distribution with the same variance.
constexpr double kDeviationScale = 0.7;

}  // namespace

Acquisition::Acquisition(const CheapPart& cheap, std::vector<const GaussianProcess*> objectives,
                         const std::vector<ModelledLimit>& limits, HypervolumeImprovement gain,
                         Vector ideal, Vector range, double smoothing)
    : cheap_(cheap), ideal_(std::move(ideal)), range_(std::move(range)), gain_(std::move(gain)) {
  const Index k = count(objectives);
  require(ideal_.size() == k && range_.size() == k && gain_.objectives() == k,
          "The numbers of objectives differ.");
  for (Index j = 0; j < k; ++j) {
    Term& term = terms_.emplace_back(Term{objectives[j], 1, 0, smoothing});
    if (term.process == nullptr) continue;
    const Warp& warp = term.process->warp();
    gain_.set_warp(j, warp);
    term.smoothing /= warp.spread * std::max(warp.stretch(1.0), 1.0);
  }
  for (Index c = 0; c < count(cheap.columns); ++c) {
    (cheap.columns[c] < k ? terms_[cheap.columns[c]] : terms_.emplace_back()).cheap = c;
  }
  for (const auto& [process, low, high, caution] : limits) {
    require(process != nullptr, "A limit needs a process.");
    if (high < kInfinity) terms_.push_back({process, 1, process->warp().apply(high), 0, caution});
    if (low > -kInfinity)
      terms_.push_back({process, -1, process->warp().apply(low), 0, caution, -1, high < kInfinity});
  }
  for (const Term& term : terms_) {
    require(term.process == nullptr
                ? term.cheap >= 0
                : term.process->fitted() && term.process->dimension() == dimension(),
            "Each value needs a fitted process or a cheap function.");
  }
  estimates_.resize(terms_.size());
  queries_.resize(terms_.size());
}

void Acquisition::estimate(const Vector& x) const {
  if (at_.size() > 0 && at_ == x) return;
  const Vector exact = cheap_.columns.empty() ? Vector() : cheap_.values(x);
  Estimate predicted;
  for (Index j = 0; j < count(terms_); ++j) {
    const Term& term = terms_[j];
    if (term.cheap >= 0) {
      const double value = exact[term.cheap];
      estimates_[j] = {j < objectives() ? (value - ideal_[j]) / range_[j] : value, term.smoothing};
      continue;
    }
    if (!term.lower_side) predicted = term.process->predict(x, queries_[j]);
    const double scale = kDeviationScale * predicted.deviation;
    estimates_[j] = {term.sign * (predicted.mean - term.zero),
                     std::sqrt(scale * scale + term.smoothing * term.smoothing)};
  }
  expected_ = exact.allFinite() ? gain_.expected(estimates_) + kNoGain : std::nan("");
  at_ = x;
}

Acquisition::Rating Acquisition::rate(const Vector& x) const {
  estimate(x);
  return {std::log(expected_), {estimates_.begin() + objectives(), estimates_.end()}};
}

double Acquisition::score(const Rating& rating, const Vector& leeway) const {
  double total = rating.log_gain;
  double chance = 1;
  for (Index c = 0; c < count(rating.limits); ++c) {
    Estimate limit = rating.limits[c];
    limit.deviation += leeway.size() > 0 ? leeway[c] : 0;
    const double before = chance;
    chance = chance_below_zero(limit) + kNoGain;
    if (terms_[objectives() + c].lower_side) {  // The two sides cannot both be broken.
      total += std::log(std::max(chance + before - 1, 1e-6 * chance * before) / before);
    } else {
      total += std::log(chance);
    }
  }
  return std::isnan(total) ? -kInfinity : total;
}

Vector Acquisition::values(const VectorView& x) const {
  estimate(x);
  Vector values(outputs());
  values[0] = -std::log(expected_);
  for (Index c = 1; c < values.size(); ++c) {
    const Estimate& limit = estimates_[objectives() + c - 1];
    values[c] = limit.mean + caution_ * terms_[objectives() + c - 1].caution * limit.deviation;
  }
  return values;
}

RowMatrix Acquisition::jacobian(const VectorView& x) const {
  const Index k = objectives();
  estimate(x);
  RowMatrix jacobian = RowMatrix::Zero(outputs(), dimension());
  if (std::isnan(expected_)) return jacobian.setConstant(expected_);
  const Eigen::MatrixX2d by_estimate = gain_.slopes() / -expected_;
  const RowMatrix exact = cheap_.columns.empty() ? RowMatrix() : cheap_.jacobian(x);
  Matrix slopes;  // of the mean and of half the variance
  for (Index j = 0; j < count(terms_); ++j) {
    const Term& term = terms_[j];
    double* row = &jacobian(j < k ? 0 : 1 + j - k, 0);
    if (term.cheap >= 0) {
      const double factor = j < k ? by_estimate(j, 0) / range_[j] : 1;
      for (Index i = 0; i < dimension(); ++i) row[i] += factor * exact(term.cheap, i);
      continue;
    }
    if (!term.lower_side) slopes = term.process->slopes(queries_[j]);
    const double deviation = estimates_[j].deviation;
    const double by_mean = j < k ? by_estimate(j, 0) : term.sign;
    const double by_variance = deviation > 0
                                   ? (j < k ? by_estimate(j, 1) : caution_ * term.caution) *
                                         kDeviationScale * kDeviationScale / deviation
                                   : 0;
    for (Index i = 0; i < dimension(); ++i)
      row[i] += by_mean * slopes(i, 0) + by_variance * slopes(i, 1);
  }
  return jacobian;
}

}  // namespace paretrust
