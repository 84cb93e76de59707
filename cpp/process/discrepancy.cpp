#include "process/discrepancy.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/linalg.hpp"

namespace paretrust {

using Eigen::ArrayXd;

namespace {

/// c. Two random points of the box then have a correlation of about 0.7.
constexpr double kSharpness = 2;
/// The prior lets each factor be off its usual value by a factor of about 13.
constexpr double kPrecision = 0.15;
/// The scale is expected within about 20% of `expected_scale`. A larger scale with a larger
/// discrepancy explains the values nearly as well, and the jitter of learning would carry it along
/// that ridge with a force that grows with their number. The prior therefore grows too.
constexpr double kScalePrecision = 25;
constexpr double kPrecisionPerValue = 2;
/// One step changes the scale by at most this share, and no value's distance from the warp's pole
/// by more.
constexpr double kLargestMove = 0.3;
/// All gradients cost more than the rest of a fit. They are renewed so seldom that this many are
/// computed per fit, on average.
constexpr Index kGradientsPerFit = 12;

/// Half the sum of the products of two symmetric matrices' entries, from their lower triangles.
double half_product(const Matrix& first, const Matrix& second) {
  double sum = 0;
  for (Index p = 0; p < first.cols(); ++p) {
    const Index below = first.rows() - p;
    sum += first.col(p).tail(below).dot(second.col(p).tail(below)) - first(p, p) * second(p, p) / 2;
  }
  return sum;
}

}  // namespace

Discrepancy::Discrepancy(std::vector<bool> categorical, bool noisy)
    : categorical_(std::move(categorical)), usual_(kTerms), rprop_(kTerms) {
  // The usual shift is 3% of the box, and the other terms have about 1% of f's variance.
  usual_[kShared] = -4.5;
  usual_[kShift] = -7;
  usual_[kDrift] = usual_[kConstant] = -2.5;
  usual_[kNoise] = noisy ? -3 : -12;
  parameters_ = usual_;
}

ArrayXd Discrepancy::distances(const Vector& x, const Matrix& points, Index start) const {
  ArrayXd sums = ArrayXd::Zero(points.rows() - start);
  for (Index i = 0; i < x.size(); ++i) {
    const auto apart = points.col(i).tail(sums.size()).array() - x[i];
    if (categorical_[i]) {  // Two levels lie as far apart as two random points of the interval.
      sums += (apart.abs() > 1e-9).cast<double>() / 6;
    } else {
      sums += apart.square();
    }
  }
  return sums * kSharpness / static_cast<double>(x.size());
}

void Discrepancy::set_points(const Matrix& points) {
  if (size == 0) return;
  Matrix own = points.middleRows(first, size);
  Matrix gradients = Matrix::Zero(size, own.cols());
  for (Index p = 0; p < size && slope_; ++p) {
    Index same = p;
    const bool known = age_ > 0 && ((p < points_.rows() && own.row(p) == points_.row(p)) ||
                                    distances(own.row(p), points_).minCoeff(&same) == 0);
    gradients.row(p) = known ? Vector(gradients_.row(same)) : slope_(own.row(p));
  }
  points_ = std::move(own);
  gradients_ = std::move(gradients);
  if (age_++ == 0) fitted_slope_ = slope_;

  drift_.setZero(size, size);
  for (Index p = 0; p < size; ++p) {
    drift_.col(p).tail(size - p) = (-distances(points_.row(p), points_, p)).exp();
  }
  shift_.setZero(size, size);
  add_gram(shift_, 1.0, Matrix(gradients_.transpose()));
  shift_.array() *= drift_.array();
}

bool Discrepancy::wants_gradients() const { return size > 0 && age_ * kGradientsPerFit >= size; }

void Discrepancy::set_gradients(Slope slope) {
  slope_ = std::move(slope);
  age_ = 0;
}

void Discrepancy::add_to(Matrix& kernel, double nugget) {
  if (size == 0) return;
  factors_ = parameters_.exp();
  auto block = kernel.block(first, first, size, size);
  shared_ = block;
  shared_.diagonal().array() -= nugget;
  for (Index p = 0; p < size; ++p) {
    const auto below = [&](const Matrix& term) { return term.col(p).tail(size - p).array(); };
    block.col(p).tail(size - p).array() += factors_[kShared] * below(shared_) +
                                           factors_[kShift] * below(shift_) +
                                           factors_[kDrift] * below(drift_) + factors_[kConstant];
    block(p, p) += factors_[kNoise];
  }
}

void Discrepancy::learn(Matrix& weights) {
  if (size == 0) return;
  const Matrix block = weights.block(first, first, size, size);
  ArrayXd slope(kTerms);
  slope[kShared] = half_product(block, shared_);
  slope[kShift] = half_product(block, shift_);
  slope[kDrift] = half_product(block, drift_);
  slope[kConstant] = half_product(block, Matrix::Ones(size, size));
  slope[kNoise] = block.trace() / 2;
  slope = slope * factors_ - kPrecision * (parameters_ - usual_);
  if (slope.allFinite()) parameters_ = (parameters_ + rprop_.step(slope)).max(-30.0).min(8.0);
  weights.block(first, first, size, size) *= 1 + factors_[kShared];
}

void Discrepancy::align(const Vector& aligned, const Warp& warp, const Matrix& inverse_factor,
                        const Vector& whitened, double variance) {
  if (size == 0) return;
  // The block moves by spread * step[0] + (value - origin) * step[1]. The warp's origin and spread
  // follow the least and the largest value, and so every warped value may drift.
  const ArrayXd shares = (aligned.array() - warp.origin) / warp.spread;
  Matrix drift = Matrix::Zero(aligned.size(), 2);
  drift.col(0).segment(first, size).setOnes();
  drift.col(1).segment(first, size) = shares.segment(first, size);
  Index least = 0, largest = 0;
  aligned.minCoeff(&least);
  aligned.maxCoeff(&largest);
  Vector slope(2);
  for (Index c = 0; c < 2; ++c) {
    const double rising = drift(least, c), widening = drift(largest, c) - rising;
    drift.col(c) = (drift.col(c).array() - rising - widening * shares) / (1 + warp.bend * shares);
    // The density of the measured values has the slopes of both maps as factors.
    slope[c] = -warp.bend * drift.col(c).sum() - widening * static_cast<double>(aligned.size());
  }
  const double precision = kScalePrecision + kPrecisionPerValue * static_cast<double>(size);
  slope[1] += static_cast<double>(size) - precision * std::log(scale / expected_scale);
  const double nearest_pole = warp.bend * drift.col(0).cwiseAbs().maxCoeff();

  const Matrix centred = drift.rowwise() - drift.colwise().mean();
  const Matrix moved = product(inverse_factor, centred);
  slope -= times(moved.transpose(), whitened) / variance;
  const double by_offset = (moved.col(0).squaredNorm() / variance) + 1;
  const double by_both = moved.col(0).dot(moved.col(1)) / variance;
  const double by_scale =
      (moved.col(1).squaredNorm() / variance) + static_cast<double>(size) + precision;
  Vector step(2);
  step << by_scale * slope[0] - by_both * slope[1], by_offset * slope[1] - by_both * slope[0];
  step /= by_offset * by_scale - by_both * by_both;
  if (!step.allFinite()) return;
  step /=
      std::max(1.0, std::max(std::abs(step[0]) * nearest_pole, std::abs(step[1])) / kLargestMove);
  offset += warp.spread * step[0] + (offset - warp.origin) * step[1];
  scale *= 1 + step[1];
}

double Discrepancy::extend(const Vector& x, Vector& column, double diagonal) const {
  const ArrayXd apart = distances(x, points_);
  const Vector slope = fitted_slope_ ? fitted_slope_(x) : Vector(Vector::Zero(x.size()));
  const ArrayXd smooth = factors_[kShift] * times(gradients_, slope).array() + factors_[kDrift];
  auto own = column.segment(first, size).array();
  own = (1 + factors_[kShared]) * own + smooth * (-apart).exp() + factors_[kConstant];
  return (1 + factors_[kShared]) * diagonal + factors_[kShift] * slope.squaredNorm() +
         factors_[kDrift] + factors_[kConstant] + factors_[kNoise];
}

}  // namespace paretrust
