#include "process/covariance.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "support/linalg.hpp"
namespace paretrust {

using Eigen::ArrayXd;

namespace {

// Relative to the diagonal: enough for Cholesky to succeed on a few hundred points.
constexpr double kJitter = 1e-12;

/// A rising map of [0, 1] onto itself, log(1 + growth u) / bend with growth = e^|bend| - 1 and
/// mirrored if bend < 0; and its slope.
std::pair<double, double> straightened(double u, double bend, double growth) {
  if (std::abs(bend) < 1e-3) return {u, 1};
  const double inner = 1 + growth * (bend > 0 ? u : 1 - u);
  return {(bend > 0 ? 0 : 1) + std::log(inner) / bend, growth / (inner * std::abs(bend))};
}

/// The same for a column of points, less its mean, which is returned.
double straighten(const double* unit, Index size, double bend, double extent, double* result) {
  const double growth = std::expm1(std::abs(bend));
  double mean = 0;
  for (Index p = 0; p < size; ++p) mean += result[p] = straightened(unit[p], bend, growth).first;
  mean /= static_cast<double>(size);
  for (Index p = 0; p < size; ++p) result[p] = (result[p] - mean) / extent;
  return mean;
}

/// d^2 and p of two values of one variable.
struct Ordered {
  static double apart(double a, double b) { return (a - b) * (a - b); }
  static double product(double a, double b) { return a * b; }
};

/// Two levels lie as far apart as two random points of the unit interval.
struct Categorical {
  static double apart(double a, double b) { return std::abs(a - b) < 1e-9 ? 0.0 : 1.0 / 6; }
  static double product(double a, double b) { return 1.0 / 12 - apart(a, b) / 2; }
};

/// One variable's parameters, multiplied out.
struct Factors {
  double sharpness, weight, additive, linear, square;
};

/// Adds one variable's terms to the kernel between `own` and each of `others`.
template <typename Kind>
void accumulate(const Factors f, double own, const double* others, Index size, double* distance,
                double* mixed, double* total) {
#pragma omp simd
  for (Index q = 0; q < size; ++q) {
    const double apart = f.sharpness * Kind::apart(own, others[q]);
    const double product = Kind::product(own, others[q]);
    distance[q] += apart;
    mixed[q] += f.weight * product;
    total[q] += product * (f.linear + f.square * product) + f.additive / (1 + apart);
  }
}

/// The same for four ordered variables that have no additive part, in one pass over the sums.
void accumulate_four(const std::array<Factors, 4>& factors, const std::array<double, 4>& owns,
                     const std::array<const double*, 4>& columns, Index size, double* distance,
                     double* mixed, double* total) {
  struct Term {
    const double* others;
    double own, sharpness, mixed, linear, square;
    double apart(Index q) const { return sharpness * (others[q] - own) * (others[q] - own); }
    double tail(Index q) const { return others[q] * (linear + square * others[q]); }
  };
  const auto term = [&](std::size_t i) {
    const Factors& f = factors[i];
    const double own = owns[i];
    return Term{columns[i], own, f.sharpness, f.weight * own, f.linear * own, f.square * own * own};
  };
  const Term a = term(0), b = term(1), c = term(2), d = term(3);
#pragma omp simd
  for (Index q = 0; q < size; ++q) {
    distance[q] += a.apart(q) + b.apart(q) + c.apart(q) + d.apart(q);
    mixed[q] += a.mixed * a.others[q] + b.mixed * b.others[q] + c.mixed * c.others[q] +
                d.mixed * d.others[q];
    total[q] += a.tail(q) + b.tail(q) + c.tail(q) + d.tail(q);
  }
}

/// One variable's share of the weighted kernel's derivatives.
struct Sums {
  double sharpness = 0, bend = 0, additive = 0, linear = 0, square = 0, mixed = 0;
};

/// The weights of one column's pairs: as they are, and times the kernel's slopes in r^2 and in
/// the mixed sum.
struct Weights {
  const double *plain, *radial, *mixed;
};

template <typename Kind>
void differentiate(const Factors f, const double* points, const double* drift, Index size,
                   const Weights w, Sums& sums) {
  const double own = points[0];
  const double own_drift = drift[0];
  double sharpness = 0, bend = 0, additive = 0, linear = 0, square = 0, mixed = 0;
#pragma omp simd reduction(+ : sharpness, bend, additive, linear, square, mixed)
  for (Index q = 0; q < size; ++q) {
    const double apart = Kind::apart(own, points[q]);
    const double product = Kind::product(own, points[q]);
    const double alone = 1 / (1 + f.sharpness * apart);
    const double shared = w.plain[q] * alone;
    const double by_apart = f.sharpness * (w.radial[q] - f.additive * shared * alone);
    const double weighted = w.plain[q] * product;
    const double by_product =
        w.plain[q] * f.linear + 2 * f.square * weighted + f.weight * w.mixed[q];
    sharpness += by_apart * apart;
    bend += 2 * by_apart * (points[q] - own) * (drift[q] - own_drift) +
            by_product * (own_drift * points[q] + own * drift[q]);
    additive += shared;
    linear += weighted;
    square += weighted * product;
    mixed += w.mixed[q] * product;
  }
  sums.sharpness += sharpness;
  sums.bend += bend;
  sums.additive += f.additive * additive;
  sums.linear += f.linear * linear;
  sums.square += f.square * square;
  sums.mixed += f.weight * mixed;
}

}  // namespace

Covariance::Covariance(std::vector<bool> categorical, bool noisy)
    : categorical_(std::move(categorical)), n_(count(categorical_)), prior_mean_(kParts + 3 * n_) {
  const double size = std::log(static_cast<double>(n_));
  // The smooth parts start out with about equal shares of the variance, and the others with none.
  const std::array<double, kParts> parts{0.5,
                                         0.5 - size,
                                         1.0,
                                         1.5 - size,
                                         3.0 - size,
                                         3.0 - 2 * size,
                                         noisy ? -3.0 : -14.0,
                                         noisy ? -12.0 : -7.0};
  prior_mean_.setZero();
  std::copy(parts.begin(), parts.end(), prior_mean_.data());
  // Noise is easily taken for a short ripple, so with it the length scales start out longer.
  std::fill_n(prior_mean_.data() + kParts, n_, (noisy ? 3.0 : 4.0) - size);
  set_parameters(prior_mean_);
}

void Covariance::set_parameters(const Vector& parameters) {
  parameters_ = parameters;
  factors_.resize(parameters.size());
  for (Index i = 0; i < parameters.size(); ++i) {
    const Index bent = i - kParts - 2 * n_;
    parameters_[i] =
        bent < 0 ? std::clamp(parameters[i], -30.0, 12.0) : std::clamp(parameters[i], -8.0, 8.0);
    factors_[i] = bent < 0 ? std::exp(parameters_[i]) : std::expm1(std::abs(bend(bent)));
  }
  // The additive part costs a division per variable and pair of points. Among many variables, only
  // those that stand out keep it.
  constexpr Index kFewVariables = 64;
  const double* logs = parameters_.data() + kParts;
  const double usual = std::accumulate(logs, logs + 2 * n_, 0.0) / static_cast<double>(n_);
  additive_.resize(n_);
  plain_.clear();
  for (Index i = 0; i < n_; ++i) {
    additive_[i] = n_ <= kFewVariables || categorical_[i] || logs[i] + logs[n_ + i] > usual + 1.5;
    if (!additive_[i]) plain_.push_back(i);
  }
}

auto Covariance::factors(Index variable) const {
  const double v = factors_[kParts + n_ + variable];
  return Factors{factors_[kParts + variable], v, additive_[variable] ? factors_[kAdditive] * v : 0,
                 factors_[kLinear] * v * v, factors_[kSquare] * v * v};
}

double Covariance::bend(Index variable) const {
  // Learning jitters about its goal. A dead zone lets a polynomial stay exactly one.
  constexpr double kDeadZone = 0.25;
  const double parameter = parameters_[kParts + 2 * n_ + variable];
  return categorical_[variable] ? 0 : parameter - std::clamp(parameter, -kDeadZone, kDeadZone);
}

void Covariance::set_points(const Matrix& points, double extent) {
  counts_.setOnes(points.rows());
  unit_points_ = points.cwiseMax(0.0).cwiseMin(1.0);
  extent_ = extent;
}

void Covariance::set_noise(double variance) {
  parameters_[kNoise] = std::log(variance);
  factors_[kNoise] = variance;
}

void Covariance::append(const Column& column) {
  points_.conservativeResize(points_.rows() + 1, n_);
  for (Index i = 0; i < n_; ++i) points_(points_.rows() - 1, i) = column.at[i];
}

void Covariance::add_variables(const double* at, Index stride, Index first, double* distance,
                               double* mixed, double* total) const {
  const Index size = points_.rows() - first;
  const Index grouped = count(plain_) / 4 * 4;
  for (Index g = 0; g < grouped; g += 4) {
    const Index a = plain_[g], b = plain_[g + 1], c = plain_[g + 2], d = plain_[g + 3];
    accumulate_four(
        {factors(a), factors(b), factors(c), factors(d)},
        {at[a * stride], at[b * stride], at[c * stride], at[d * stride]},
        {&points_(first, a), &points_(first, b), &points_(first, c), &points_(first, d)}, size,
        distance, mixed, total);
  }
  for (Index i = 0; i < n_; ++i) {
    if (!additive_[i] && grouped > 0 && i <= plain_[grouped - 1]) continue;
    const auto add = categorical_[i] ? accumulate<Categorical> : accumulate<Ordered>;
    add(factors(i), at[i * stride], &points_(first, i), size, distance, mixed, total);
  }
}

void Covariance::add_radial(Index size, double* distance, const double* mixed, double* decay,
                            double* total) const {
  Eigen::Map<ArrayXd> r(distance, size);
  r = r.sqrt();
  Eigen::Map<ArrayXd>(decay, size) = (-r).exp();
  const double radial = factors_[kRadial], rough = factors_[kRough];
  const double constant = factors_[kConstant], on_mixed = factors_[kMixed];
#pragma omp simd
  for (Index q = 0; q < size; ++q) {
    const double matern = 1 + distance[q] * (1 + distance[q] * (1.0 / 3));
    total[q] += decay[q] * (radial * matern + rough) + constant + on_mixed * mixed[q] * mixed[q];
  }
}

double Covariance::radial_slope(double distance, double decay) const {
  return -decay * (factors_[kRadial] * (1 + distance) * (1.0 / 6) +
                   factors_[kRough] * distance / (2 * distance * distance + 1e-100));
}

void Covariance::fill(Matrix& matrix) {
  const Index size = unit_points_.rows();
  points_.resize(size, n_);
  origin_.resize(n_);
  for (Index i = 0; i < n_; ++i) {
    origin_[i] = straighten(&unit_points_(0, i), size, bend(i), extent_, &points_(0, i));
  }
  for (Matrix* square : {&matrix, &distance_, &decay_, &mixed_}) square->setZero(size, size);
  double largest = 0;
  for (Index p = 0; p < size; ++p) {
    add_variables(&points_(p, 0), size, p, &distance_(p, p), &mixed_(p, p), &matrix(p, p));
    add_radial(size - p, &distance_(p, p), &mixed_(p, p), &decay_(p, p), &matrix(p, p));
    largest = std::max(largest, matrix(p, p));
  }
  noise_ = factors_[kNoise] + kJitter * largest;
  for (Index p = 0; p < size; ++p)
    matrix(p, p) += factors_[kNoise] / counts_[p] + kJitter * largest;
}

Matrix Covariance::drift_per_bend() const {
  constexpr double kStep = 0.01;
  Matrix drift = Matrix::Zero(points_.rows(), n_);
  for (Index i = 0; i < n_; ++i) {
    if (categorical_[i]) continue;
    straighten(&unit_points_(0, i), drift.rows(), bend(i) + kStep, extent_, &drift(0, i));
    for (Index p = 0; p < drift.rows(); ++p) drift(p, i) = (drift(p, i) - points_(p, i)) / kStep;
  }
  return drift;
}

Vector Covariance::weighted_slope(const Matrix& weights) const {
  const Index size = points_.rows();
  const Matrix drift = drift_per_bend();
  Vector slope = Vector::Zero(parameters_.size());
  std::vector<Sums> sums(n_);
  Matrix w(size, 3);
  // The lower triangle with half of the diagonal gives half of each symmetric sum.
  for (Index p = 0; p < size; ++p) {
    for (Index q = p; q < size; ++q) {
      const double weight = w(q, 0) = weights(q, p) * (q == p ? 0.5 : 1.0);
      const double r = distance_(q, p);
      w(q, 1) = weight * radial_slope(r, decay_(q, p));
      w(q, 2) = weight * 2 * factors_[kMixed] * mixed_(q, p);
      slope[kRadial] += weight * decay_(q, p) * (1 + r * (1 + r * (1.0 / 3)));
      slope[kRough] += weight * decay_(q, p);
      slope[kConstant] += weight;
    }
    slope[kNoise] += weights(p, p) / (2 * counts_[p]);
    for (Index i = 0; i < n_; ++i) {
      const auto add = categorical_[i] ? differentiate<Categorical> : differentiate<Ordered>;
      add(factors(i), &points_(p, i), &drift(p, i), size - p, {&w(p, 0), &w(p, 1), &w(p, 2)},
          sums[i]);
    }
  }
  for (Index part = 0; part < kParts; ++part) slope[part] *= factors_[part];
  for (Index i = 0; i < n_; ++i) {
    const Sums& own = sums[i];
    slope[kAdditive] += own.additive;
    slope[kLinear] += own.linear;
    slope[kSquare] += own.square;
    slope[kMixed] += own.mixed / 2;
    slope[kParts + i] = own.sharpness;
    slope[kParts + n_ + i] = own.additive + 2 * (own.linear + own.square) + own.mixed;
    slope[kParts + 2 * n_ + i] = own.bend;
  }
  return slope;
}

Vector Covariance::prior_slope() const {
  // The length scales are drawn to their common mean, and that to a fixed one. A variable that
  // matters to the tail likely matters to the radial part. Higher precisions guard against chance,
  // and lower ones learn sooner.
  constexpr double kPartPrecision = 0.06;
  constexpr double kSharpnessPrecision = 0.3;
  constexpr double kWeightPrecision = 0.5;
  constexpr double kBendPrecision = 0.8;
  constexpr double kCouplingPrecision = 0.3;
  const auto variables = static_cast<double>(n_);
  // With many variables there are few points for each, which would be fitted to chance.
  const double crowding = std::max(1.0, std::sqrt(variables / 8));
  // Then the priors get heavy tails, so that the few variables that matter can still stand out.
  const auto pull = [&](double offset) {
    return offset / (1 + 2 * (1 - 1 / crowding) * offset * offset);
  };
  const Vector offset = parameters_ - prior_mean_;
  Vector slope = -kPartPrecision * offset;
  double common = 0;
  for (Index i = 0; i < n_; ++i) common += offset[kParts + i] / variables;
  double total = 0;
  for (Index i = 0; i < n_; ++i) {
    const double apart = offset[kParts + i] - common;
    const double weight = offset[kParts + n_ + i];
    const double coupled = kCouplingPrecision * (apart - weight);
    total += slope[kParts + i] = -crowding * (kSharpnessPrecision * pull(apart) + coupled);
    slope[kParts + n_ + i] = crowding * (coupled - kWeightPrecision * pull(weight));
    slope[kParts + 2 * n_ + i] = -crowding * kBendPrecision * pull(offset[kParts + 2 * n_ + i]);
  }
  for (Index i = 0; i < n_; ++i) slope[kParts + i] -= (total + crowding * common) / variables;
  return slope;
}

void Covariance::evaluate(const Vector& x, Column& column) const {
  const Index size = points_.rows();
  for (Vector* terms : {&column.values, &column.distance, &column.decay, &column.mixed}) {
    terms->setZero(size);
  }
  column.at.resize(n_);
  column.stretch.resize(n_);
  double distance = 0, mixed = 0, decay = 0;
  column.diagonal = 0;
  for (Index i = 0; i < n_; ++i) {
    const auto [value, slope] =
        straightened(std::clamp(x[i], 0.0, 1.0), bend(i), factors_[kParts + 2 * n_ + i]);
    const double own = column.at[i] = (value - origin_[i]) / extent_;
    column.stretch[i] = categorical_[i] ? 0 : slope / extent_;
    const auto add = categorical_[i] ? accumulate<Categorical> : accumulate<Ordered>;
    add(factors(i), own, &own, 1, &distance, &mixed, &column.diagonal);
  }
  add_variables(column.at.data(), 1, 0, column.distance.data(), column.mixed.data(),
                column.values.data());
  add_radial(size, column.distance.data(), column.mixed.data(), column.decay.data(),
             column.values.data());
  add_radial(1, &distance, &mixed, &decay, &column.diagonal);
  column.own_mixed = mixed;
}

Matrix Covariance::slopes(const Column& column, const Vector& for_mean,
                          const Vector& for_variance) const {
  const Index size = points_.rows();
  Matrix slopes(n_, 2);
  Vector radial(size);
  for (Index q = 0; q < size; ++q) radial[q] = radial_slope(column.distance[q], column.decay[q]);
  const double *by_distance = radial.data(), *mixed = column.mixed.data();
  const double *first = for_mean.data(), *second = for_variance.data();
  for (Index i = 0; i < n_; ++i) {
    const Factors f = factors(i);
    const double* others = &points_(0, i);
    const double own = column.at[i];
    const double on_mixed = 2 * f.weight * factors_[kMixed];
    const double square = 2 * f.square * own, twice = 2 * f.sharpness;
    double mean = 0, variance = 0;
#pragma omp simd reduction(+ : mean, variance)
    for (Index q = 0; q < size; ++q) {
      const double along = twice * (own - others[q]) * by_distance[q] +
                           others[q] * (f.linear + square * others[q] + on_mixed * mixed[q]);
      mean += first[q] * along;
      variance += second[q] * along;
    }
    const Index additive = additive_[i] ? size : 0;
#pragma omp simd reduction(+ : mean, variance)
    for (Index q = 0; q < additive; ++q) {
      const double lead = own - others[q];
      const double alone = 1 / (1 + f.sharpness * lead * lead);
      const double along = -twice * f.additive * lead * alone * alone;
      mean += first[q] * along;
      variance += second[q] * along;
    }
    const double diagonal =
        own * (f.linear + 2 * f.square * own * own + on_mixed * column.own_mixed);
    slopes(i, 0) = column.stretch[i] * mean;
    slopes(i, 1) = column.stretch[i] * (diagonal - variance);
  }
  return slopes;
}

}  // namespace paretrust
