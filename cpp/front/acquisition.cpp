#include "front/acquisition.hpp"

#include <cmath>
#include <utility>

namespace paretrust {
namespace {

constexpr double kNoGain = 1e-300;
/// A model's deviation, as the scale of a t distribution with the same variance.
constexpr double kDeviationScale = 0.7;

/// Along the kinks of a worst limit, a climb would creep on for many times as many gradients.
constexpr int kMostGradientsAtKinks = 25;

/// How far a formula's samples lie from their mean; or, for an objective, below the prediction.
/// What lies above it is a risk, such as a penalty, and must not pass for a chance to gain.
Eigen::ArrayXd scatter(const Matrix& samples, Index formula, bool objective) {
  const Eigen::ArrayXd drawn = samples.col(formula).tail(samples.rows() - 1);
  if (objective) return (drawn - samples(0, formula)).min(0.0);
  return drawn - drawn.mean();
}

}  // namespace

Acquisition::Acquisition(const CheapPart& cheap, std::vector<const GaussianProcess*> objectives,
                         const std::vector<ModelledLimit>& limits, HypervolumeImprovement gain,
                         Vector ideal, Vector range, double smoothing, Composition* composition)
    : cheap_(&cheap),
      composition_(composition),
      ideal_(std::move(ideal)),
      range_(std::move(range)),
      gain_(std::move(gain)) {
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
  if (composition != nullptr) {
    require(composition->dimension() == dimension(), "The formulas have other variables.");
    for (Index f = 0; f < count(composition->formulas()); ++f) {
      const Index column = composition->formulas()[f].column;
      Term& term = column < k ? terms_[column] : terms_.emplace_back();
      term.formula = f;
      term.caution = composition->margin;
    }
  }
  for (const auto& [process, low, high, caution, worst] : limits) {
    require(process != nullptr, "A limit needs a process.");
    if (worst) {
      terms_.push_back({process, 1, 0, 0, caution, -1, false, -1, worst});
      most_gradients_ = kMostGradientsAtKinks;
      continue;
    }
    if (high < kInfinity) terms_.push_back({process, 1, process->warp().apply(high), 0, caution});
    if (low > -kInfinity)
      terms_.push_back({process, -1, process->warp().apply(low), 0, caution, -1, high < kInfinity});
  }
  for (const Term& term : terms_) {
    require(term.process == nullptr
                ? term.cheap >= 0 || term.formula >= 0
                : term.process->fitted() && term.process->dimension() == dimension(),
            "Each value needs a fitted process, a cheap function or a formula.");
  }
  estimates_.resize(terms_.size());
  queries_.resize(terms_.size());
}

void Acquisition::start_climb(const Vector& x) const {
  gradients_ = 0;
  if (!has_formulas()) return;
  composition_->start_climb(x, objectives());
  at_.resize(0);
}

double Acquisition::deviation_scale(Index term) const {
  return kDeviationScale * (term < objectives() ? exploration_ : 1);
}

void Acquisition::estimate(const Vector& x, bool for_rating) const {
  if (at_.size() > 0 && at_ == x && (rated_ == for_rating || !has_formulas())) return;
  rated_ = for_rating;
  if (has_formulas()) samples_ = composition_->sample(x, for_rating);
  const Vector exact = cheap_->columns.empty() ? Vector() : cheap_->values(x);
  Estimate predicted;
  for (Index j = 0; j < count(terms_); ++j) {
    const Term& term = terms_[j];
    if (term.cheap >= 0) {
      const double value = exact[term.cheap];
      estimates_[j] = {j < objectives() ? (value - ideal_[j]) / range_[j] : value, term.smoothing};
      continue;
    }
    if (term.formula >= 0) {
      const Eigen::ArrayXd offsets = scatter(samples_, term.formula, j < objectives());
      const double scale = j < objectives() ? composition_->bandwidth : kDeviationScale;
      estimates_[j] = {samples_.col(term.formula).tail(offsets.size()).mean(),
                       std::hypot(scale * std::sqrt(offsets.square().mean()), term.smoothing)};
      continue;
    }
    if (!term.lower_side) predicted = term.process->predict(x, queries_[j]);
    if (term.worst) predicted.mean = term.worst->mean(queries_[j], predicted.deviation);
    const double scale = deviation_scale(j) * predicted.deviation;
    estimates_[j] = {term.sign * (predicted.mean - term.zero),
                     std::sqrt(scale * scale + term.smoothing * term.smoothing)};
  }
  expected_ = std::nan("");
  if (exact.allFinite() && samples_.allFinite())
    expected_ = (has_formulas() ? sampled_gain() : gain_.expected(estimates_)) + kNoGain;
  at_ = x;
}

double Acquisition::sampled_gain(Eigen::MatrixX2d* by_estimate, Matrix* by_sample) const {
  const Index k = objectives();
  const double share = 1 / static_cast<double>(samples_.rows() - 1);
  std::vector<Estimate> sampled(estimates_.begin(), estimates_.begin() + k);
  double total = 0;
  for (Index s = 1; s < samples_.rows(); ++s) {
    for (Index j = 0; j < k; ++j) {
      if (terms_[j].formula >= 0) sampled[j].mean = samples_(s, terms_[j].formula);
    }
    total += share * gain_.expected(sampled);
    if (by_sample == nullptr) continue;
    const Eigen::MatrixX2d slopes = share * gain_.slopes();
    *by_estimate += slopes;
    for (Index j = 0; j < k; ++j) {
      if (terms_[j].formula >= 0) (*by_sample)(s, terms_[j].formula) = slopes(j, 0);
    }
  }
  return total;
}

void Acquisition::add_formula_slopes(const Eigen::MatrixX2d& by_estimate, Matrix by_sample,
                                     RowMatrix& jacobian) const {
  const Index k = objectives();
  const Index size = samples_.rows() - 1;
  const double share = 1 / static_cast<double>(size);
  // The slopes of a deviation in the samples, which are zero where it is.
  const auto spreading = [&](Index j, double scale) -> Vector {
    const double deviation = std::max(estimates_[j].deviation, kNoGain);
    return share * scale * scale * (scatter(samples_, terms_[j].formula, j < k) / deviation);
  };
  for (Index j = 0; j < k; ++j) {
    if (terms_[j].formula < 0) continue;
    const Vector slopes = by_estimate(j, 1) * spreading(j, composition_->bandwidth);
    by_sample.col(terms_[j].formula).tail(size) += slopes;
    by_sample(0, terms_[j].formula) -= slopes.sum();
  }
  jacobian.row(0) += composition_->slope(by_sample).transpose();
  for (Index j = k; j < count(terms_); ++j) {
    if (terms_[j].formula < 0) continue;
    by_sample.setZero();
    by_sample.col(terms_[j].formula).tail(size) =
        share + caution_ * terms_[j].caution * spreading(j, kDeviationScale).array();
    jacobian.row(1 + j - k) = composition_->slope(by_sample).transpose();
  }
}

Acquisition::Rating Acquisition::rate(const Vector& x) const {
  estimate(x, true);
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
  if (++gradients_ > most_gradients_)
    return jacobian.setConstant(std::nan(""));  // It ends a climb.
  Eigen::MatrixX2d by_estimate = Eigen::MatrixX2d::Zero(k, 2);
  if (has_formulas()) {
    if (!composition_->differentiate()) return jacobian.setConstant(std::nan(""));
    Matrix by_sample = Matrix::Zero(samples_.rows(), samples_.cols());
    sampled_gain(&by_estimate, &by_sample);
    by_estimate /= -expected_;
    add_formula_slopes(by_estimate, by_sample / -expected_, jacobian);
  } else {
    by_estimate = gain_.slopes() / -expected_;
  }
  const RowMatrix exact = cheap_->columns.empty() ? RowMatrix() : cheap_->jacobian(x);
  Matrix slopes;  // of the mean and of half the variance
  for (Index j = 0; j < count(terms_); ++j) {
    const Term& term = terms_[j];
    if (term.formula >= 0) continue;
    double* row = &jacobian(j < k ? 0 : 1 + j - k, 0);
    if (term.cheap >= 0) {
      const double factor = j < k ? by_estimate(j, 0) / range_[j] : 1;
      for (Index i = 0; i < dimension(); ++i) row[i] += factor * exact(term.cheap, i);
      continue;
    }
    if (!term.lower_side) slopes = term.process->slopes(queries_[j]);
    if (term.worst) slopes.col(0) = term.worst->slope(queries_[j], slopes.col(1));
    const double deviation = estimates_[j].deviation;
    const double by_mean = j < k ? by_estimate(j, 0) : term.sign;
    const double by_variance = deviation > 0
                                   ? (j < k ? by_estimate(j, 1) : caution_ * term.caution) *
                                         deviation_scale(j) * deviation_scale(j) / deviation
                                   : 0;
    for (Index i = 0; i < dimension(); ++i)
      row[i] += by_mean * slopes(i, 0) + by_variance * slopes(i, 1);
  }
  return jacobian;
}

}  // namespace paretrust
