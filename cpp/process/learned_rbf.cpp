#include "process/learned_rbf.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace paretrust {

using Eigen::ArrayXd;

namespace {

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
  const Matrix product = corner * first;
  corner.noalias() = -second * product;
}

/// A band of rows at a time, which skips most zeros and beats Eigen's triangular product.
void multiply_lower(const Matrix& lower, const Vector& vector, Vector& product) {
  constexpr Index kBand = 32;
  product.resize(vector.size());
  for (Index start = 0; start < vector.size(); start += kBand) {
    const Index end = std::min(start + kBand, vector.size());
    product.segment(start, end - start).noalias() =
        lower.block(start, 0, end - start, end) * vector.head(end);
  }
}

}  // namespace

LearnedRbf::LearnedRbf(Index variables, bool may_warp)
    : covariance_(variables),
      may_warp_(may_warp),
      stride_(ArrayXd::Constant(covariance_.parameters().size(), 0.3)),
      last_slope_(ArrayXd::Zero(stride_.size())) {}

void LearnedRbf::fit(const Matrix& points, double extent, const Vector& values, int steps) {
  covariance_.set_points(points, extent);
  const bool varies = values.maxCoeff() > values.minCoeff();
  // The last step's parameters are first used by the next fit, which saves a factorization.
  for (int step = 0; step < std::max(steps, 1); ++step) {
    if (pending_.size() > 0) {
      covariance_.set_parameters(pending_);
    }
    factorize();
    choose_warp(values);
    if (step < steps && varies) {
      learn();
    }
  }
  weights_.resize(points.rows(), 2);
  weights_.col(0).noalias() = inverse_factor_.transpose() * whitened_;
}

void LearnedRbf::factorize() {
  // Rounding can defeat the first try; each further one adds more noise.
  for (const double extra : {0.0, 1e2, 1e4, 1e6, 1e8}) {
    covariance_.fill(inverse_factor_);
    inverse_factor_.diagonal().array() += extra * covariance_.noise();
    const Eigen::LLT<Eigen::Ref<Matrix>> cholesky(inverse_factor_);
    if (cholesky.info() == Eigen::Success) {
      invert_lower(inverse_factor_);
      return;
    }
  }
  throw std::runtime_error("The kernel matrix is not positive definite.");
}

/// Solves for the warped values, and returns their log likelihood up to a constant.
double LearnedRbf::interpolate(const Vector& values, int level) {
  const auto size = static_cast<double>(values.size());
  warp_ = Warp::of_level(values, level);
  Vector warped = warp_.apply(values.array());
  const double log_slope = -warp_.bend * warped.sum();
  offset_ = warped.mean();
  warped.array() -= offset_;
  multiply_lower(inverse_factor_, warped, whitened_);
  variance_ = std::max(whitened_.squaredNorm() / size, 1e-30);
  return log_slope - size * std::log(variance_) / 2;
}

void LearnedRbf::choose_warp(const Vector& values) {
  constexpr double kWarpCost = 2;  // in log likelihood, for its one more parameter
  int best_level = 0;
  if (may_warp_) {
    double best = interpolate(values, 0) + kWarpCost;
    for (const int level : {level_ - 2, level_ - 1, level_, level_ + 1, level_ + 2}) {
      if (level <= 0 || !keeps_clear_of_pole(Warp::of_level(values, level), values)) {
        continue;
      }
      if (const double likelihood = interpolate(values, level); likelihood > best) {
        best = likelihood;
        best_level = level;
      }
    }
  }
  level_ = best_level;
  interpolate(values, level_);
}

/// One step of Rprop, which needs no line search and so bears a change of data between steps.
void LearnedRbf::learn() {
  const Index size = whitened_.size();
  const Vector coefficients = inverse_factor_.transpose() * whitened_;
  Matrix weights = coefficients * (coefficients.transpose() / variance_);
  constexpr Index kBand = 24;  // rows at a time, to skip the factor's zeros
  for (Index start = 0; start < size; start += kBand) {
    const Index end = std::min(start + kBand, size);
    weights.topLeftCorner(end, end).selfadjointView<Eigen::Lower>().rankUpdate(
        inverse_factor_.block(start, 0, end - start, end).transpose(), -1);
  }
  const ArrayXd slope = covariance_.posterior_slope(weights);
  if (!slope.allFinite()) return;
  const ArrayXd agreement = slope * last_slope_;
  stride_ = (agreement > 0).select(stride_ * 1.3, (agreement < 0).select(stride_ * 0.5, stride_));
  stride_ = stride_.max(0.08).min(1.0);
  last_slope_ = (agreement < 0).select(0, slope);
  pending_ = covariance_.parameters().array() + stride_ * last_slope_.sign();
}

void LearnedRbf::believe_last() {
  const Index size = projection_.size();
  const double pivot = std::sqrt(std::max(covariance_.diagonal() - projection_.squaredNorm(), 0.0) +
                                 covariance_.noise());
  const Vector row = inverse_factor_.transpose() * projection_ / -pivot;
  inverse_factor_.conservativeResizeLike(Matrix::Zero(size + 1, size + 1));
  inverse_factor_.row(size) << row.transpose(), 1 / pivot;
  weights_.conservativeResizeLike(Eigen::MatrixX2d::Zero(size + 1, 2));
  covariance_.append_last();
}

Estimate LearnedRbf::predict(const Vector& x) {
  const Vector& column = covariance_.column(x);
  multiply_lower(inverse_factor_, column, projection_);
  const double power = covariance_.diagonal() - projection_.squaredNorm();
  return {offset_ + column.dot(weights_.col(0)), std::sqrt(variance_ * std::max(power, 0.0))};
}

const Eigen::MatrixX2d& LearnedRbf::slopes() {
  weights_.col(1).noalias() = inverse_factor_.transpose() * projection_;
  covariance_.slopes(weights_, slopes_);
  slopes_.col(1) *= variance_;
  return slopes_;
}

}  // namespace paretrust
