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

Vector root_mean_squares(const Matrix& rows) {
  if (rows.cols() == 1) return rows.col(0).cwiseAbs();
  return row_lengths(rows) / std::sqrt(static_cast<double>(rows.cols()));
}

HistoryFit::HistoryFit(Prior prior, const Matrix& steps, const Matrix& changes,
                       const Vector& centre_values)
    : prior_(std::move(prior)), learned_(prior_) {
  const Index m = steps.cols();
  // One output is being minimized, so only its rises can be wild. Several count by their size.
  const Vector sizes = changes.cols() == 1 ? Vector(changes.col(0)) : root_mean_squares(changes);
  points_ = prior_.adapt(steps, sizes);
  centre_value_ = root_mean_squares(centre_values.transpose())[0] / prior_.unit;
  products_ = product(points_.transpose(), points_);
  squares_ = products_.diagonal();
  lengths_ = squares_.sqrt();
  quintic_.resize(m, m);
  for (Index j = 0; j < m; ++j) {
    for (Index i = j; i < m; ++i) {
      quintic_(i, j) = quintic(lengths_[i], lengths_[j], products_(i, j));
    }
  }
  const Vector scaled =
      root_mean_squares(changes.rowwise() + centre_values.transpose()) / prior_.unit;
  for (int refits = 0;; ++refits) {
    prior_.limit_variances();
    learned_ = prior_;
    factorize(sizes / prior_.unit, scaled);
    fit(changes);
    if (m <= steps.rows()) break;
    const double factor = learned_.learn_variances(evidence(scaled));
    if (refits == kMostRefits || std::abs(std::log(factor)) <= 1.0) break;
    prior_ = learned_;
  }
  const SymmetricEigen curvatures = typical_curvatures();
  if (m > steps.rows()) learned_.learn_metric(curvatures, determined_);
  curvature_ = curvatures.values.norm() / std::sqrt(static_cast<double>(steps.rows()));
  const Matrix axes = product(curvatures.vectors.transpose(), prior_.metric);
  const Matrix scaled_axes = (prior_.unit * curvatures.values).asDiagonal() * axes;
  convex_hessian_ = product(axes.transpose(), scaled_axes);
}

void HistoryFit::factorize(const Vector& changes, const Vector& values) {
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
}

void HistoryFit::fit(const Matrix& changes) {
  Matrix rest = product(whitener_, changes) / prior_.unit;
  const Matrix linear = product(tail_basis_.transpose(), rest);
  add_product(rest, -1.0, tail_basis_, linear);
  slopes_ = product(slope_factor_, linear);
  weights_ = product(whitener_.transpose(), rest);
  require(slopes_.allFinite() && weights_.allFinite(), "The fit is not finite.");
}

SymmetricEigen HistoryFit::typical_curvatures() const {
  const Terms& variance = prior_.variances;
  Matrix squares = Matrix::Zero(points_.rows(), points_.rows());
  for (Index l = 0; l < weights_.cols(); ++l) {
    const Vector weights = 2.0 * weights_.col(l);
    const Matrix weighted = (variance[kQuadratic] * weights).asDiagonal() * points_.transpose();
    Matrix hessian = product(points_, weighted);
    hessian.diagonal().array() += variance[kRound] * (weights.array() * squares_).sum();
    add_product(squares, 1.0 / static_cast<double>(weights_.cols()), hessian, hessian);
  }
  require(squares.allFinite(), "The fit is not finite.");
  SymmetricEigen found = symmetric_eigen(squares);
  found.values = found.values.cwiseAbs().cwiseSqrt();
  return found;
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
  Matrix seen = Matrix::Zero(m, m);
  add_gram(seen, 1.0 / static_cast<double>(weights_.cols()), Matrix(weights_.transpose()));
  Eigen::ArrayXd column(m);
  for (Index j = 0; j < m; ++j) {
    column.tail(m - j) = seen.col(j).tail(m - j);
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

double HistoryFit::covariance(double a, double b, double t) const {
  const Terms& variance = prior_.variances;
  return variance[kRound] * (a * b) * (a * b) + variance[kQuintic] * quintic(a, b, t) +
         t * t * (variance[kQuadratic] + variance[kQuartic] * t * t);
}

Vector HistoryFit::covariances(const Vector& u) const {
  const double length = u.norm();
  Vector shared = times(points_.transpose(), u);
  for (Index i = 0; i < shared.size(); ++i) shared[i] = covariance(length, lengths_[i], shared[i]);
  return shared;
}

Vector HistoryFit::changes(const Vector& step) const {
  const Vector u = times(prior_.metric, step);
  Vector result = times(slopes_.transpose(), u);
  add_times(result, 1.0, weights_.transpose(), covariances(u));
  return prior_.unit * result;
}

Matrix HistoryFit::gradients(const Vector& step) const {
  const Terms& variance = prior_.variances;
  const Vector u = times(prior_.metric, step);
  const double length = u.norm();
  // The gradient of the covariance with a point v is a multiple of u plus a multiple of v.
  Vector along_v = times(points_.transpose(), u);
  Vector along_u(along_v.size());
  for (Index i = 0; i < along_v.size(); ++i) {
    const double t = along_v[i];
    const auto [of_u, of_v] = quintic_gradient(length, lengths_[i], t);
    along_u[i] = variance[kQuintic] * of_u + 2.0 * variance[kRound] * squares_[i];
    along_v[i] = variance[kQuintic] * of_v +
                 t * (2.0 * variance[kQuadratic] + 4.0 * variance[kQuartic] * t * t);
  }
  Matrix of_points = points_ * along_v.asDiagonal();
  add_outer(of_points, 1.0, u, along_u);
  Matrix in_metric = slopes_;
  add_product(in_metric, 1.0, of_points, weights_);
  return prior_.unit * product(prior_.metric.transpose(), in_metric);
}

Vector HistoryFit::offsets() const {
  return prior_.unit * prior_.noise_variance(centre_value_) * weights_.colwise().sum().transpose();
}

double HistoryFit::error(const Vector& step) const {
  const Vector u = times(prior_.metric, step);
  const double square = u.squaredNorm();
  const double length = std::sqrt(square);
  const Vector shared = covariances(u);
  const Vector explained = times(whitener_, shared);
  Vector by_slope = times(slope_factor_.transpose(), u);
  add_times(by_slope, -1.0, tail_basis_.transpose(), explained);
  const double left =
      covariance(length, length, square) + remainder(square) - explained.squaredNorm();
  return prior_.unit * std::sqrt(std::max(left, 0.0) + by_slope.squaredNorm());
}

double HistoryFit::noise() const {
  return prior_.unit * std::sqrt(prior_.noise_variance(centre_value_));
}

double HistoryFit::reach(double change) const {
  const double ratio = change / prior_.unit;
  return std::sqrt(2.0 * ratio / std::max(curvature_, 1e-6 * ratio + 1e-300));
}

Matrix HistoryFit::uncertain_steps(Index most) const {
  const Matrix covariance = product(slope_factor_, Matrix(slope_factor_.transpose()));
  const Matrix axes = symmetric_eigen(covariance).vectors;
  Matrix steps(axes.rows(), std::min(most, axes.cols()));
  Lu(prior_.metric).solve_columns(axes.rightCols(steps.cols()), steps);
  return steps;
}

}  // namespace paretrust
