#include "models/covariance.hpp"

#include <cmath>
#include <algorithm>
#include <utility>

#include "front/tune.hpp"

namespace paretrust {

using Eigen::ArrayXd;

namespace {

// Relative to the diagonal: enough for Cholesky to succeed on a few hundred points.
constexpr double kJitter = 1e-12;

/// A rising map of [0, 1] onto itself: log(1 + (e^bend - 1) u) / bend, mirrored if bend < 0.
ArrayXd straightened(const ArrayXd& u, double bend) {
  if (std::abs(bend) < 1e-3) return u;
  const double growth = std::expm1(std::abs(bend));
  if (bend > 0) return (1 + growth * u).log() / bend;
  return 1 + (1 + growth * (1 - u)).log() / bend;
}

/// The same for one value, with its slope.
std::pair<double, double> straightened(double u, double bend) {
  if (std::abs(bend) < 1e-3) return {u, 1};
  const double growth = std::expm1(std::abs(bend));
  const double inner = 1 + growth * (bend > 0 ? u : 1 - u);
  return {(bend > 0 ? 0 : 1) + std::log(inner) / bend, growth / (inner * std::abs(bend))};
}

}  // namespace

Covariance::Covariance(Index variables) : n_(variables), prior_mean_(kParts + 3 * variables) {
  const double size = std::log(static_cast<double>(variables));
  prior_mean_.head(kParts) << TUNE(A_R, 0.0), TUNE(A_A, 0.5) - size, 1.0, TUNE(A_L, 1.5) - size,
      TUNE(A_S, 3.0) - size, TUNE(A_X, 3.0) - 2 * size, TUNE(A_N, -14.0);
  prior_mean_.segment(kParts, n_).setConstant(TUNE(T0, 3.7) - size);
  prior_mean_.tail(2 * n_).setZero();
  set_parameters(prior_mean_);
}

void Covariance::set_parameters(const Vector& parameters) {
  parameters_ = parameters.cwiseMax(-30.0).cwiseMin(12.0);
  amplitude_ = parameters_.head(kParts).array().exp();
  sharpness_ = parameters_.segment(kParts, n_).array().exp();
  weight_ = parameters_.segment(kParts + n_, n_).array().exp();
  parameters_.tail(n_) = parameters_.tail(n_).cwiseMax(-8.0).cwiseMin(8.0);
}

double Covariance::bend(Index variable) const { return TUNE(BEND, 1) * parameters_[kParts + 2 * n_ + variable]; }

void Covariance::set_points(const Matrix& points, double extent) {
  unit_points_ = points.cwiseMax(0.0).cwiseMin(1.0);
  extent_ = extent;
}

void Covariance::append_last() {
  points_.conservativeResize(points_.rows() + 1, n_);
  points_.bottomRows(1) = at_.transpose();
}

void Covariance::fill(Matrix& matrix) {
  const Index size = unit_points_.rows();
  points_.resize(size, n_);
  for (Index i = 0; i < n_; ++i) points_.col(i) = straightened(unit_points_.col(i), bend(i));
  origin_ = points_.colwise().mean();
  points_ = (points_.array().rowwise() - origin_.transpose()) / extent_;
  for (Matrix* square : {&matrix, &radial_, &radial_slope_, &mixed_}) {
    square->setZero(size, size);
  }
  for (Index p = 0; p < size; ++p) {
    const Index below = size - p;
    auto total = matrix.col(p).tail(below).array();
    auto distance = radial_slope_.col(p).tail(below).array();
    auto mixed = mixed_.col(p).tail(below).array();
    auto radial = radial_.col(p).tail(below).array();
    for (Index i = 0; i < n_; ++i) {
      const auto others = points_.col(i).tail(below).array();
      const double own = points_(p, i);
      const double scaled = weight_[i] * own;
      distance += sharpness_[i] * (others - own).square();
      mixed += scaled * others;
      total += others * (amplitude_[kLinear] * weight_[i] * scaled +
                         amplitude_[kSquare] * scaled * scaled * others) +
               amplitude_[kAdditive] * weight_[i] / (1 + sharpness_[i] * (others - own).square());
    }
    distance = distance.sqrt();
    radial = amplitude_[kRadial] * (-distance).exp();
    total += radial * (1 + distance + distance.square() / 3) + amplitude_[kConstant] +
             amplitude_[kMixed] * mixed.square();
    for (Index q = 0; q < below; ++q) {
      const double r = distance[q];
      const double decay = radial[q];
      radial[q] = decay * (1 + r + r * r * (1.0 / 3));
      distance[q] = decay * (1 + r) * (-1.0 / 6);
    }
  }
  noise_ = amplitude_[kNoise] + kJitter * matrix.diagonal().maxCoeff();
  matrix.diagonal().array() += noise_;
}

Vector Covariance::posterior_slope(const Matrix& weights) const {
  const Index size = points_.rows();
  Vector slope = Vector::Zero(parameters_.size());
  auto by_sharpness = slope.segment(kParts, n_).array();
  auto by_weight = slope.segment(kParts + n_, n_).array();
  auto by_bend = slope.tail(n_).array();
  Eigen::ArrayXXd drift(size, n_);  // of the points, per unit of bend
  for (Index i = 0; i < n_; ++i) {
    constexpr double kStep = 0.01;
    drift.col(i) = (straightened(unit_points_.col(i), bend(i) + kStep) / extent_ - points_.col(i).array()) / kStep;
    drift.col(i) -= drift.col(i).mean();
  }
  ArrayXd linear = ArrayXd::Zero(n_);
  ArrayXd square = ArrayXd::Zero(n_);
  ArrayXd mixed = ArrayXd::Zero(n_);
  ArrayXd additive = ArrayXd::Zero(n_);
  Eigen::ArrayXXd scratch(size, 6);
  // The lower triangle with half of the diagonal gives half of each symmetric sum.
  for (Index p = 0; p < size; ++p) {
    const Index below = size - p;
    auto weight = scratch.col(0).head(below);
    auto on_radial = scratch.col(1).head(below);
    auto on_mixed = scratch.col(2).head(below);
    auto apart = scratch.col(3).head(below);
    auto alone = scratch.col(4).head(below);
    auto on_apart = scratch.col(5).head(below);
    weight = weights.col(p).tail(below);
    weight[0] /= 2;
    on_radial = weight * radial_slope_.col(p).tail(below).array();
    on_mixed = weight * mixed_.col(p).tail(below).array();
    slope[kRadial] += (weight * radial_.col(p).tail(below).array()).sum();
    slope[kConstant] += amplitude_[kConstant] * weight.sum();
    for (Index i = 0; i < n_; ++i) {
      const auto others = points_.col(i).tail(below).array();
      const double own = points_(p, i);
      apart = sharpness_[i] * (others - own).square();
      alone = (1 + apart).inverse();
      const double share = amplitude_[kAdditive] * weight_[i];
      on_apart = on_radial - share * weight * alone.square();
      by_sharpness[i] += (apart * on_apart).sum();
      const auto drifts = drift.col(i).tail(below);
      const double v = weight_[i];
      by_bend[i] += (2 * sharpness_[i] * on_apart * (others - own) * (drifts - drift(p, i)) +
                     (weight * (v * v * amplitude_[kLinear] + 2 * v * v * amplitude_[kSquare] * own * others) +
                      2 * v * amplitude_[kMixed] * on_mixed) * (drift(p, i) * others + own * drifts)).sum();
      additive[i] += share * (weight * alone).sum();
      linear[i] += own * (weight * others).sum();
      square[i] += own * own * (weight * others.square()).sum();
      mixed[i] += own * (on_mixed * others).sum();
    }
  }
  linear *= amplitude_[kLinear] * weight_.square();
  square *= amplitude_[kSquare] * weight_.square();
  mixed *= amplitude_[kMixed] * weight_;
  by_weight = additive + 2 * (linear + square + mixed);
  slope[kAdditive] = additive.sum();
  slope[kLinear] = linear.sum();
  slope[kSquare] = square.sum();
  slope[kMixed] = mixed.sum();
  slope[kNoise] = amplitude_[kNoise] * weights.trace() / 2;
  return slope + prior_slope();
}

Vector Covariance::prior_slope() const {
  // Normal priors. The length scales are drawn to their common mean, and that to a fixed one.
  const ArrayXd offset = parameters_ - prior_mean_;
  const auto sharpness = offset.segment(kParts, n_);
  const double common = sharpness.mean();
  const ArrayXd apart = sharpness - common;
  const ArrayXd coupled = TUNE(P_C, 0.3) * (apart - offset.segment(kParts + n_, n_));
  Vector slope(offset.size());
  slope.head(kParts) = -offset.head(kParts) * TUNE(P_A, 0.06);
  slope.segment(kParts, n_) = -apart * TUNE(P_T, 0.3) - (coupled - coupled.mean()) -
                              common * TUNE(P_T0, 1.0) / static_cast<double>(n_);
  slope.segment(kParts + n_, n_) = -offset.segment(kParts + n_, n_) * TUNE(P_V, 0.5) + coupled;
  slope.tail(n_) = -offset.tail(n_) * TUNE(P_B, 0.7);
  return slope;
}

const Vector& Covariance::column(const Vector& x) {
  const Index size = points_.rows();
  column_.setConstant(size, amplitude_[kConstant]);
  distance_.setZero(size);
  product_.setZero(size);
  alone_.resize(size, n_);
  at_.resize(n_);
  stretch_.resize(n_);
  for (Index i = 0; i < n_; ++i) {
    const auto [value, slope] = straightened(std::clamp(x[i], 0.0, 1.0), bend(i));
    at_[i] = (value - origin_[i]) / extent_;
    stretch_[i] = slope / extent_;
    const double* others = points_.col(i).data();
    double* __restrict alone = alone_.col(i).data();
    double* __restrict distance = distance_.data();
    double* __restrict product = product_.data();
    double* __restrict total = column_.data();
    const double own = at_[i];
    const double sharpness = sharpness_[i];
    const double scaled = weight_[i] * own;
    const double linear = amplitude_[kLinear] * weight_[i] * scaled;
    const double square = amplitude_[kSquare] * scaled * scaled;
    const double share = amplitude_[kAdditive] * weight_[i];
    for (Index p = 0; p < size; ++p) {
      const double apart = sharpness * (others[p] - own) * (others[p] - own);
      distance[p] += apart;
      product[p] += scaled * others[p];
      alone[p] = 1 / (1 + apart);
      total[p] += others[p] * (linear + square * others[p]) + share * alone[p];
    }
  }
  distance_ = distance_.sqrt();
  decay_ = amplitude_[kRadial] * (-distance_).exp();
  column_.array() += decay_ * (1 + distance_ + distance_.square() * (1.0 / 3)) +
                     amplitude_[kMixed] * product_.square();
  return column_;
}

double Covariance::diagonal() const {
  const auto scaled = weight_ * at_;
  const double mixed = (scaled * at_).sum();
  return amplitude_[kRadial] + amplitude_[kAdditive] * weight_.sum() + amplitude_[kConstant] +
         (scaled.square() * (amplitude_[kLinear] + amplitude_[kSquare] * at_.square())).sum() +
         amplitude_[kMixed] * mixed * mixed;
}

void Covariance::slopes(const Eigen::MatrixX2d& weights, Eigen::MatrixX2d& slopes) {
  slopes.resize(n_, 2);
  const double own_product = (weight_ * at_.square()).sum();
  for (Index i = 0; i < n_; ++i) {
    const auto others = points_.col(i).array();
    const double v = weight_[i];
    const double linear = v * v * amplitude_[kLinear];
    const double square = 2 * v * v * amplitude_[kSquare] * at_[i];
    const double mixed = 2 * v * amplitude_[kMixed];
    scratch_ = sharpness_[i] * (others - at_[i]) *
                   (decay_ * (1 + distance_) * (1.0 / 3) +
                    2 * amplitude_[kAdditive] * v * alone_.col(i).square()) +
               others * (linear + square * others + mixed * product_);
    const double own = at_[i] * (linear + square * at_[i] + mixed * own_product);
    slopes(i, 0) = stretch_[i] * weights.col(0).dot(scratch_.matrix());
    slopes(i, 1) = stretch_[i] * (own - weights.col(1).dot(scratch_.matrix()));
  }
}

}  // namespace paretrust
