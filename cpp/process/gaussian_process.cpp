#include "process/gaussian_process.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <stdexcept>
#include <utility>

#include "support/linalg.hpp"
#include "support/triangular.hpp"

namespace paretrust {

using Eigen::ArrayXd;

namespace {

/// A known noise pins the kernel's scale, and its amplitudes adapt instead. This is about the
/// variance of values that span 1.
constexpr double kFixedVariance = 0.05;

/// What a warp must add to the log likelihood, to pay for its one more parameter.
constexpr double kWarpCost = 2;
/// A warp's slope may change by at most this share across one deviation of a known noise, or the
/// slope would not tell how large the warped noise is.
constexpr double kMostBendInNoise = 0.3;
/// Under a known noise, another warp is tried only so often, since that costs a factorization.
constexpr int kStepsPerWarp = 2;
/// That warp lies so many levels away, since one level rarely pays for the first one's cost.
constexpr int kLevelsPerTry = 2;

/// This share of a believed point's prior variance keeps the factor finite if the point repeats.
constexpr double kLeastPivot = 1e-13;

/// Inverts a lower triangular matrix in place, by halves, in a third of a general solve's work.
void invert_lower(Eigen::Ref<Matrix> matrix) {  // NOLINT(misc-no-recursion)
  const Index size = matrix.rows();
  if (size <= 16) {
    for (Index j = size - 1; j >= 0; --j) {
      matrix(j, j) = 1 / matrix(j, j);
      for (Index i = size - 1; i > j; --i) {
        double sum = 0;
        for (Index p = j + 1; p <= i; ++p) {
          sum += matrix(i, p) * matrix(p, j);
        }
        matrix(i, j) = -sum * matrix(j, j);
      }
    }
    return;
  }
  const Index half = size / 2;
  auto first = matrix.topLeftCorner(half, half);
  auto second = matrix.bottomRightCorner(size - half, size - half);
  auto corner = matrix.bottomLeftCorner(size - half, half);
  invert_lower(first);
  invert_lower(second);
  const Matrix moved = product(corner, first);
  corner.setZero();
  add_product(corner, -1.0, second, moved);
}

/// A band of rows at a time, which skips most zeros and beats Eigen's triangular product.
void multiply_lower(const Matrix& lower, const Vector& vector, Vector& result) {
  constexpr Index kBand = 32;
  result.setZero(vector.size());
  for (Index start = 0; start < vector.size(); start += kBand) {
    const Index end = std::min(start + kBand, vector.size());
    add_times(result.segment(start, end - start), 1.0, lower.block(start, 0, end - start, end),
              vector.head(end));
  }
}

}  // namespace

GaussianProcess::GaussianProcess(std::vector<bool> categorical, bool may_warp, bool noisy)
    : covariance_(std::move(categorical), noisy),
      may_warp_(may_warp),
      rprop_(covariance_.parameters().size()) {}

void GaussianProcess::fit(const TrainingData& measured, int steps) {
  place_stand_ins(measured);
  TrainingData data = measured;
  const Vector& values = data.values = aligned(measured.values);
  require(votes_.size() == 0 || followers_.rows() == values.size(),
          "The followers need one value per point.");
  covariance_.set_points(data.points, data.extent);
  noisy_ = data.counts.size() > 0;
  known_noise_ = data.noise > 0;
  if (noisy_) covariance_.set_counts(data.counts);
  span_ = 1;
  const bool varies = values.maxCoeff() > values.minCoeff();
  // The last step's parameters are first used by the next fit, which saves a factorization.
  for (int step = 0; step < std::max(steps, 1); ++step) {
    if (pending_.size() > 0) {
      covariance_.set_parameters(pending_);
    }
    solve(data, step < steps && step % kStepsPerWarp == 0);
    for (Discrepancy& stand_in : stand_ins_) {
      if (!varies) break;
      stand_in.align(values, warp_, inverse_factor_, whitened_, variance_);
      data.values = aligned(measured.values);
      condition(values, level_);
    }
    if (votes_.size() > 0) whitened_followers_ = product(inverse_factor_, aligned_followers());
    if (step < steps && varies) {
      learn();
    }
  }
  weights_ = times(inverse_factor_.transpose(), whitened_);
  if (votes_.size() > 0)
    follower_weights_ = product(inverse_factor_.transpose(), whitened_followers_);
  for (Discrepancy& stand_in : stand_ins_) {
    if (stand_in.wants_gradients()) stand_in.set_gradients(frozen_slope());
  }
}

Discrepancy::Slope GaussianProcess::frozen_slope() const {
  const Vector scaled = weights_ / std::sqrt(variance_);
  return [covariance = std::make_shared<const Covariance>(covariance_), scaled](const Vector& x) {
    Covariance::Column column;
    covariance->evaluate(x, column);
    const Vector slope = covariance->slopes(column, scaled, scaled).col(0);
    return slope.allFinite() ? slope : Vector(Vector::Zero(x.size()));
  };
}

void GaussianProcess::solve(const TrainingData& data, bool may_change_warp) {
  if (known_noise_) {
    noise_share_ = data.noise / Warp::of_level(data.values, 0).spread;
    covariance_.set_noise(noise_share_ * noise_share_ / kFixedVariance);
    choose_noisy_warp(data, may_change_warp);
  } else {
    factorize(data);
    choose_warp(data.values);
  }
}

void GaussianProcess::set_stand_ins(const Indices& sizes, const Matrix& alignments,
                                    const std::vector<bool>& noisy) {
  require(alignments.rows() == count(sizes) && alignments.cols() == 3 &&
              noisy.size() == sizes.size() && sizes.size() >= stand_ins_.size(),
          "Each stand-in needs a size and an alignment.");
  std::vector<bool> categorical(dimension());
  for (Index i = 0; i < dimension(); ++i) categorical[i] = is_categorical(i);
  for (Index s = 0; s < count(sizes); ++s) {
    require(sizes[s] >= 0, "A size is negative.");
    if (s == count(stand_ins_)) stand_ins_.emplace_back(categorical, noisy[s]);
    stand_ins_[s].size = sizes[s];
    stand_ins_[s].offset = alignments(s, 0);
    stand_ins_[s].scale = alignments(s, 1);
    stand_ins_[s].expected_scale = alignments(s, 2);
  }
  weights_ = whitened_ = Vector();
}

void GaussianProcess::place_stand_ins(const TrainingData& data) {
  Index end = data.values.size();
  for (auto stand_in = stand_ins_.rbegin(); stand_in != stand_ins_.rend(); ++stand_in) {
    stand_in->first = end -= stand_in->size;
    require(end > 0, "At least one value must be a true one.");
    stand_in->set_points(data.points);
  }
}

Vector GaussianProcess::aligned(const Vector& values) const {
  Vector result = values;
  for (const Discrepancy& stand_in : stand_ins_) {
    auto block = result.segment(stand_in.first, stand_in.size).array();
    block = stand_in.offset + stand_in.scale * block;
  }
  return result;
}

Matrix GaussianProcess::aligned_followers() const {
  Matrix result = followers_;
  for (const Discrepancy& stand_in : stand_ins_) {
    result.middleRows(stand_in.first, stand_in.size) *= stand_in.scale;
  }
  return result;
}

Vector GaussianProcess::resolvable(const Vector& x) const {
  Query query;
  predict(x, query);
  Vector deviations = Vector::Zero(count(stand_ins_));
  for (Index s = 0; s < deviations.size(); ++s) {
    if (stand_ins_[s].size == 0) continue;
    Vector column = query.column.values;
    Vector projection;
    const double prior = stand_ins_[s].extend(x, column, query.column.diagonal);
    multiply_lower(inverse_factor_, column, projection);
    const double shared = query.column.diagonal - query.projection.dot(projection);
    const double own = std::max(prior - projection.squaredNorm(), 0.0) +
                       (noisy_ ? kLeastPivot * prior : covariance_.noise());
    deviations[s] = std::abs(shared) * std::sqrt(variance_ / own);
  }
  return deviations;
}

void GaussianProcess::set_followers(Matrix values, Vector votes) {
  require(values.cols() == votes.size(), "There must be one vote per follower.");
  followers_ = std::move(values);
  votes_ = std::move(votes);
  whitened_followers_ = follower_weights_ = Matrix();
  weights_ = whitened_ = Vector();
}

Vector GaussianProcess::follower_means(const Query& query) const {
  if (followers() == 0) return {};
  return times(follower_weights_.transpose(), query.column.values.head(follower_weights_.rows()));
}

Vector GaussianProcess::follower_slope(const Query& query, const Vector& factors) const {
  Vector weights = Vector::Zero(weights_.size());  // A believed point has no weight.
  add_times(weights.head(follower_weights_.rows()), 1.0, follower_weights_, factors);
  return covariance_.slopes(query.column, weights, weights).col(0);
}

Matrix GaussianProcess::whitened() const {
  Matrix columns(whitened_.size(), 1 + followers());
  columns.col(0) = whitened_;
  if (followers() > 0) columns.rightCols(followers()) = whitened_followers_;
  return columns;
}

Matrix GaussianProcess::prior(const Matrix& points, double extent) const {
  Covariance covariance = covariance_;
  covariance.set_points(points, extent);
  Matrix matrix;
  covariance.fill(matrix);
  return matrix;
}

Matrix GaussianProcess::leave_one_out() const {
  Matrix errors(weights_.size(), 2);
  for (Index p = 0; p < errors.rows(); ++p) {
    const double precision = inverse_factor_.col(p).squaredNorm();
    errors(p, 0) = weights_[p] / precision;
    errors(p, 1) = std::sqrt(variance_ / precision);
  }
  return errors;
}

void GaussianProcess::factorize(const TrainingData& data) {
  // Rounding can defeat the first try; each further one adds more noise.
  for (const double extra : {0.0, 1e2, 1e4, 1e6, 1e8}) {
    covariance_.fill(inverse_factor_);
    for (Discrepancy& stand_in : stand_ins_) {
      stand_in.add_to(inverse_factor_, noisy_ ? 0 : covariance_.noise());
    }
    inverse_factor_.diagonal().array() += extra * covariance_.noise();
    for (Index p = 0; p < data.variances.size(); ++p) inverse_factor_(p, p) += data.variances[p];
    if (cholesky_in_place(inverse_factor_)) {
      invert_lower(inverse_factor_);
      return;
    }
  }
  throw std::runtime_error("The kernel matrix is not positive definite.");
}

/// Solves for the warped values, and returns their log likelihood up to a constant.
double GaussianProcess::condition(const Vector& values, int level) {
  const auto size = static_cast<double>(values.size());
  warp_ = Warp::of_level(values, level);
  Vector warped = warp_.apply(values.array());
  const double log_slope = -warp_.bend * warped.sum();
  offset_ = warped.mean();
  warped.array() -= offset_;
  multiply_lower(inverse_factor_, warped, whitened_);
  const double misfit = whitened_.squaredNorm();
  variance_ = known_noise_ ? kFixedVariance * span_ * span_ : std::max(misfit / size, 1e-30);
  return log_slope - (size * std::log(variance_) + misfit / variance_) / 2;
}

void GaussianProcess::choose_warp(const Vector& values) {
  int best_level = 0;
  if (may_warp_) {
    double best = condition(values, 0) + kWarpCost;
    for (const int level : {level_ - 2, level_ - 1, level_, level_ + 1, level_ + 2}) {
      if (level <= 0 || !keeps_clear_of_pole(Warp::of_level(values, level), values)) {
        continue;
      }
      if (const double likelihood = condition(values, level); likelihood > best) {
        best = likelihood;
        best_level = level;
      }
    }
  }
  level_ = best_level;
  condition(values, level_);
}

/// A known noise has one size in the value's own units. Where the warp compresses the values by a
/// stretch s, it compresses their noise too, so such a value counts like s^2 measurements.
double GaussianProcess::condition_noisy(const TrainingData& data, int level) {
  const Warp warp = Warp::of_level(data.values, level);
  span_ = warp.apply(warp.origin + warp.spread);
  const ArrayXd stretch = span_ * warp.stretch(data.values.array());
  covariance_.set_counts(data.counts.array() * stretch.square());
  factorize(data);
  return condition(data.values, level) + inverse_factor_.diagonal().array().log().sum() -
         (level > 0 ? kWarpCost : 0);
}

/// Each level has its own kernel matrix here, so one other level is tried, up and down in turn.
void GaussianProcess::choose_noisy_warp(const TrainingData& data, bool may_change) {
  const auto allowed = [&](int level) {
    const Warp warp = Warp::of_level(data.values, level);
    return level == 0 || (level > 0 && may_warp_ && keeps_clear_of_pole(warp, data.values) &&
                          warp.bend * noise_share_ < kMostBendInNoise);
  };
  while (!allowed(level_)) --level_;
  if (may_change) upward_ = level_ == 0 || !upward_;
  const int other = level_ + (upward_ ? kLevelsPerTry : -kLevelsPerTry);
  if (may_change && allowed(other)) {
    const double likelihood = condition_noisy(data, other);
    if (condition_noisy(data, level_) >= likelihood) return;
    level_ = other;
  }
  condition_noisy(data, level_);
}

double GaussianProcess::log_likelihood() const {
  return inverse_factor_.diagonal().array().log().sum() -
         static_cast<double>(whitened_.size()) * std::log(variance_) / 2;
}

Vector GaussianProcess::likelihood_slope() const {
  return covariance_.weighted_slope(likelihood_weights());
}

Matrix GaussianProcess::likelihood_weights() const {
  const Index size = whitened_.size();
  const Vector coefficients = times(inverse_factor_.transpose(), whitened_);
  Matrix weights = Matrix::Zero(size, size);
  add_outer(weights, 1.0, coefficients, coefficients / variance_);
  if (votes_.size() > 0) {  // Each follower has its own most likely scale.
    Matrix scaled = whitened_followers_;
    for (Index c = 0; c < scaled.cols(); ++c) {
      const double misfit = std::max(scaled.col(c).squaredNorm(), 1e-300);
      scaled.col(c) *= std::sqrt(votes_[c] * static_cast<double>(size) / misfit);
    }
    add_gram(weights, 1.0, product(scaled.transpose(), inverse_factor_));
  }
  const double votes = 1 + votes_.sum();
  constexpr Index kBand = 24;  // rows at a time, to skip the factor's zeros
  for (Index start = 0; start < size; start += kBand) {
    const Index end = std::min(start + kBand, size);
    add_gram(weights.topLeftCorner(end, end), -votes,
             inverse_factor_.block(start, 0, end - start, end));
  }
  return weights;
}

void GaussianProcess::learn() {
  Matrix weights = likelihood_weights();
  for (Discrepancy& stand_in : stand_ins_) stand_in.learn(weights);
  const ArrayXd slope = covariance_.weighted_slope(weights) + covariance_.prior_slope();
  if (slope.allFinite()) pending_ = covariance_.parameters().array() + rprop_.step(slope);
}

void GaussianProcess::believe(const Query& query, double count) {
  const Index size = query.projection.size();
  const double left = query.column.diagonal - query.projection.squaredNorm();
  const double mean = offset_ + query.column.values.dot(weights_);
  const double stretch = known_noise_ ? span_ * warp_.stretch(warp_.invert(mean)) : 1;
  const double noise = covariance_.noise() / (count * stretch * stretch);
  const double pivot = std::sqrt(std::max(left, 0.0) + noise + kLeastPivot * query.column.diagonal);
  Matrix grown = Matrix::Zero(size + 1, size + 1);
  grown.topLeftCorner(size, size) = inverse_factor_;
  grown.row(size).head(size) = times(inverse_factor_.transpose(), query.projection) / -pivot;
  grown(size, size) = 1 / pivot;
  inverse_factor_.swap(grown);
  weights_.conservativeResize(size + 1);
  weights_[size] = 0;
  covariance_.append(query.column);
  // The believed value adds no misfit, so the most likely scale falls, as in re-interpolation.
  if (noisy_) variance_ *= static_cast<double>(size) / static_cast<double>(size + 1);
}

Estimate GaussianProcess::predict(const Vector& x, Query& query) const {
  covariance_.evaluate(x, query.column);
  multiply_lower(inverse_factor_, query.column.values, query.projection);
  const double left =
      query.column.diagonal - query.projection.squaredNorm() + (noisy_ ? 0 : covariance_.noise());
  return {offset_ + query.column.values.dot(weights_), std::sqrt(variance_ * std::max(left, 0.0))};
}

Matrix GaussianProcess::slopes(const Query& query) const {
  Matrix slopes = covariance_.slopes(query.column, weights_,
                                     times(inverse_factor_.transpose(), query.projection));
  slopes.col(1) *= variance_;
  return slopes;
}

}  // namespace paretrust
