#include "rbf/history_fit.hpp"

#include <cmath>
#include <utility>

#include "rbf/quintic.hpp"
#include "support/linalg.hpp"

namespace paretrust {
namespace {

/// Of each point's variance. Less would let rounding break the factorization, and more blur values.
constexpr double kHistoryJitter = 1e-11;
/// A change of this many typical ones is wild. It is met only roughly, or it would bend the rest.
constexpr double kWild = 3.0;
constexpr double kWildError = 1e-5;
/// The prior deviation of the slope, in typical changes: flat, yet finite where no point lies.
constexpr double kSlopePrior = 1e4;
/// A fit is repeated, this often, while its variances are off by more than the factor e.
constexpr int kMostRefits = 2;

/// Gram–Schmidt, twice over: replaces `columns` by Q, and returns R⁻¹.
Matrix orthonormalize(Matrix& columns) {
  const Index n = columns.cols();
  Matrix inverse = Matrix::Identity(n, n);
  for (Index j = 0; j < n; ++j) {
    for (int pass = 0; pass < 2; ++pass) {
      const Vector parts = times(columns.leftCols(j).transpose(), columns.col(j));
      add_times(columns.col(j), -1.0, columns.leftCols(j), parts);
      add_times(inverse.col(j), -1.0, inverse.leftCols(j), parts);
    }
    const double length = columns.col(j).norm();
    columns.col(j) /= length;
    inverse.col(j) /= length;
  }
  return inverse;
}

}  // namespace

HistoryFit::HistoryFit(Prior prior, const Matrix& steps, const Vector& values, double centre_value)
    : prior_(std::move(prior)), learned_(prior_) {
  const Index m = steps.cols();
  const Vector changes = values.array() - centre_value;
  points_ = prior_.adapt(steps, changes);
  centre_value_ = centre_value / prior_.unit;
  products_ = product(points_.transpose(), points_);
  squares_ = products_.diagonal();
  lengths_ = squares_.sqrt();
  quintic_.resize(m, m);
  for (Index j = 0; j < m; ++j) {
    for (Index i = j; i < m; ++i) {
      quintic_(i, j) = quintic(lengths_[i], lengths_[j], products_(i, j));
    }
  }
  const Vector scaled = values / prior_.unit;
  for (int refits = 0;; ++refits) {
    prior_.limit_variances();
    learned_ = prior_;
    solve(changes / prior_.unit, scaled);
    if (m <= steps.rows()) break;
    const double factor = learned_.learn_variances(evidence(scaled));
    if (refits == kMostRefits || std::abs(std::log(factor)) <= 1.0) break;
    prior_ = learned_;
  }
  const SymmetricEigen curvatures = symmetric_eigen(hessian_);
  if (m > steps.rows()) learned_.learn_metric(curvatures, determined_);
  const Matrix axes = product(curvatures.vectors.transpose(), prior_.metric);
  const Matrix scaled_axes = (prior_.unit * curvatures.values.cwiseAbs()).asDiagonal() * axes;
  convex_hessian_ = product(axes.transpose(), scaled_axes);
}

void HistoryFit::solve(const Vector& changes, const Vector& values) {
  const Index n = points_.rows();
  const Index m = points_.cols();
  const Terms& variance = prior_.variances;
  const double centre_noise = prior_.noise_variance(centre_value_);
  for (double jitter = kHistoryJitter;; jitter *= 1e3) {
    whitener_.setZero(m, m);
    for (Index j = 0; j < m; ++j) {
      const auto t2 = products_.col(j).tail(m - j).array().square();
      whitener_.col(j).tail(m - j) = variance[kRound] * squares_[j] * squares_.tail(m - j) +
                                     t2 * (variance[kQuadratic] + variance[kQuartic] * t2) +
                                     variance[kQuintic] * quintic_.col(j).tail(m - j).array() +
                                     centre_noise;
      const double y = changes[j];
      const double wild = y > kWild ? kWildError * y * std::min(y, 1e4) : 0.0;
      whitener_(j, j) += remainder(squares_[j]) + prior_.noise_variance(values[j]) + wild * wild;
      whitener_(j, j) *= 1.0 + jitter;
    }
    if (cholesky_in_place(whitener_)) break;
    require(jitter < 1.0, "The points' covariance is not finite.");
  }
  invert_lower_in_place(whitener_);

  Matrix tail(m + n, n);
  tail.topRows(m) = product(whitener_, Matrix(points_.transpose()));
  tail.bottomRows(n) = Matrix::Identity(n, n) / (kSlopePrior * (1.0 + std::sqrt(variance[kRound])));
  slope_factor_ = orthonormalize(tail);
  tail_basis_ = tail.topRows(m);
  Vector rest = times(whitener_, changes);
  const Vector linear = times(tail_basis_.transpose(), rest);
  add_times(rest, -1.0, tail_basis_, linear);
  slope_ = times(slope_factor_, linear);
  weights_ = times(whitener_.transpose(), rest);
  offset_ = prior_.unit * centre_noise * weights_.sum();
  const Matrix weighted =
      (2.0 * variance[kQuadratic] * weights_).asDiagonal() * points_.transpose();
  hessian_ = product(points_, weighted);
  hessian_.diagonal().array() += 2.0 * variance[kRound] * (weights_.array() * squares_).sum();
  require(slope_.allFinite() && hessian_.allFinite(), "The fit is not finite.");
}

Evidence HistoryFit::evidence(const Vector& values) {
  const Index m = points_.cols();
  // The precision of what the linear tail leaves: K⁻¹ less its part on the linear functions.
  Matrix precision = Matrix::Zero(m, m);
  Matrix residual = whitener_;
  add_product(residual, -1.0, tail_basis_, product(tail_basis_.transpose(), whitener_));
  add_gram(precision, 1.0, residual);
  Evidence found{};
  const auto add = [&](Terms& sums, Index j, Eigen::Ref<Eigen::ArrayXd> column) {
    const double own = column[0];
    column *= 2.0;
    column[0] = own;
    const auto t2 = products_.col(j).tail(m - j).array().square();
    const double all = column.sum();
    sums[kRound] += squares_[j] * (column * squares_.tail(m - j)).sum();
    sums[kQuadratic] += (column * t2).sum();
    sums[kQuintic] += (column * quintic_.col(j).tail(m - j).array()).sum();
    sums[kQuartic] += (column * t2.square()).sum();
    sums[kRemainder] += own * remainder(squares_[j]) / prior_.variances[kRemainder];
    sums[kRelativeNoise] += own * values[j] * values[j] + all * centre_value_ * centre_value_;
    sums[kAbsoluteNoise] += own + all;
  };
  Eigen::ArrayXd column(m);
  for (Index j = 0; j < m; ++j) {
    column.tail(m - j) = weights_[j] * weights_.tail(m - j);
    add(found.seen, j, column.tail(m - j));
    column.tail(m - j) = precision.col(j).tail(m - j);
    add(found.expected, j, column.tail(m - j));
  }
  determined_ = prior_.variances[kQuadratic] * found.expected[kQuadratic];
  return found;
}

double HistoryFit::remainder(double square) const {
  return prior_.variances[kRemainder] * (square * square) * (square * square) * square;
}

double HistoryFit::change(const Vector& step) const {
  const Vector u = times(prior_.metric, step);
  const Vector t = times(points_.transpose(), u);
  const double length = u.norm();
  double radial = 0.0;
  for (Index i = 0; i < t.size(); ++i) radial += weights_[i] * quintic(length, lengths_[i], t[i]);
  const double quartic = (weights_.array() * t.array().square().square()).sum();
  return prior_.unit * (u.dot(slope_ + 0.5 * times(hessian_, u)) +
                        prior_.variances[kQuintic] * radial + prior_.variances[kQuartic] * quartic);
}

Vector HistoryFit::gradient(const Vector& step) const {
  const Vector u = times(prior_.metric, step);
  Vector pulls = times(points_.transpose(), u);
  const double length = u.norm();
  double outwards = 0.0;
  for (Index i = 0; i < pulls.size(); ++i) {
    const double t = pulls[i];
    const auto [of_u, of_v] = quintic_gradient(length, lengths_[i], t);
    outwards += weights_[i] * prior_.variances[kQuintic] * of_u;
    pulls[i] = weights_[i] *
               (prior_.variances[kQuintic] * of_v + 4.0 * prior_.variances[kQuartic] * t * t * t);
  }
  Vector in_metric = slope_ + outwards * u;
  add_times(in_metric, 1.0, hessian_, u);
  add_times(in_metric, 1.0, points_, pulls);
  return prior_.unit * times(prior_.metric.transpose(), in_metric);
}

double HistoryFit::error(const Vector& step) const {
  const Vector u = times(prior_.metric, step);
  const double square = u.squaredNorm();
  const double length = std::sqrt(square);
  const Terms& variance = prior_.variances;
  const auto covariance = [&](double other, double t) {
    return variance[kRound] * square * other * other +
           variance[kQuintic] * quintic(length, other, t) +
           t * t * (variance[kQuadratic] + variance[kQuartic] * t * t);
  };
  Vector shared = times(points_.transpose(), u);
  for (Index i = 0; i < shared.size(); ++i) shared[i] = covariance(lengths_[i], shared[i]);
  const Vector explained = times(whitener_, shared);
  Vector by_slope = times(slope_factor_.transpose(), u);
  add_times(by_slope, -1.0, tail_basis_.transpose(), explained);
  const double left = covariance(length, square) + remainder(square) - explained.squaredNorm();
  return prior_.unit * std::sqrt(std::max(left, 0.0) + by_slope.squaredNorm());
}

double HistoryFit::noise() const {
  return prior_.unit * std::sqrt(prior_.noise_variance(centre_value_));
}

double HistoryFit::reach(double change) const {
  const double curvature = hessian_.norm() / std::sqrt(static_cast<double>(hessian_.rows()));
  const double ratio = change / prior_.unit;
  return std::sqrt(2.0 * ratio / std::max(curvature, 1e-6 * ratio + 1e-300));
}

Matrix HistoryFit::uncertain_steps(Index most) const {
  const Matrix covariance = product(slope_factor_, Matrix(slope_factor_.transpose()));
  const Matrix axes = symmetric_eigen(covariance).vectors;
  Matrix steps(axes.rows(), std::min(most, axes.cols()));
  Lu(prior_.metric).solve_columns(axes.rightCols(steps.cols()), steps);
  return steps;
}

}  // namespace paretrust
