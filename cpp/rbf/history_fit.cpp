#include "rbf/history_fit.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "rbf/quintic.hpp"
#include "support/linalg.hpp"
#include "support/triangular.hpp"

namespace paretrust {
namespace {

/// Of each point's variance. Less would let rounding break the factorization, and more blur values.
constexpr double kHistoryJitter = 1e-11;
/// A change of this many typical ones is wild. It is met only roughly, or it would bend the rest.
constexpr double kWild = 3.0;
constexpr double kWildError = 1e-5;
/// The prior deviation of the slope, in typical changes: flat, yet finite where no point lies.
constexpr double kSlopePrior = 1e4;

/// A value that misses its prediction by more standard deviations shows a wrong covariance.
constexpr double kSurprise = 5.0;

Index whole_fours(Index size) { return (size + 3) / 4 * 4; }

/// Gram–Schmidt, twice over: replaces `columns` by Q, and returns Rᵀ.
Matrix orthonormalize(Matrix& columns) {
  const Index n = columns.cols();
  Matrix root = Matrix::Zero(n, n);
  Vector parts(n);
  for (Index j = 0; j < n; ++j) {
    for (int pass = 0; pass < 2; ++pass) {
      add_times(parts.head(j).setZero(), 1.0, columns.leftCols(j).transpose(), columns.col(j));
      add_times(columns.col(j), -1.0, columns.leftCols(j), parts.head(j));
      root.row(j).head(j) += parts.head(j);
    }
    root(j, j) = columns.col(j).norm();
    columns.col(j) *= 1.0 / root(j, j);
  }
  return root;
}

/// Of the smooth terms, for steps with the lengths a and b, the inner product t, and that quintic.
EIGEN_ALWAYS_INLINE Four smooth_covariance(const Terms& variance, double a, const Four& b,
                                           const Four& t, const Four& fifth) {
  const Four tt = t * t;
  const Four even = tt * (variance[kQuadratic] + variance[kQuartic] * tt);
  return (variance[kRound] * a * a) * b * b + even + variance[kQuintic] * fifth;
}

}  // namespace

Vector root_mean_squares(const Matrix& rows) {
  if (rows.cols() == 1) return rows.col(0).cwiseAbs();
  return row_lengths(rows) / std::sqrt(static_cast<double>(rows.cols()));
}

HistoryFit::HistoryFit(Prior prior, const Matrix& steps, const Matrix& changes,
                       const Vector& origin_values, Index room, bool proven)
    : prior_(std::move(prior)), size_(steps.cols()), capacity_(size_ + room) {
  const Index n = steps.rows();
  const Index m = size_;
  // One output is being minimized, so only its rises can be wild. Several count by their size.
  const Vector sizes = changes.cols() == 1 ? Vector(changes.col(0)) : root_mean_squares(changes);
  points_.setZero(whole_fours(capacity_), n);
  points_.topRows(m) = prior_.adapt(steps, sizes).transpose();
  lengths_ = points_.rowwise().norm();
  origin_value_ = root_mean_squares(origin_values.transpose())[0] / prior_.unit;
  values_.resize(capacity_);
  values_.head(m) = root_mean_squares(changes.rowwise() + origin_values.transpose()) / prior_.unit;
  const Pairs all = pairs();
  // The fit is repeated once if its variances were off by more than the factor e.
  for (bool is_repeat = false;; is_repeat = true) {
    prior_.limit_variances();
    factorize(all, sizes / prior_.unit);
    fit(changes);
    if (m <= n || proven) break;
    const double factor = learn_variances(all);
    if (is_repeat || std::abs(std::log(factor)) <= 1.0) break;
    prior_.variances = learned_.value_or(prior_.variances);
  }
  const Matrix convex = convex_in_metric();
  curvature_ = convex.norm() / std::sqrt(static_cast<double>(n));
  convex_hessian_ =
      prior_.unit * product(prior_.metric.transpose(), product(convex, prior_.metric));
}

Matrix HistoryFit::convex_in_metric() {
  const Matrix typical = typical_weights();
  // One Hessian that is positive definite already needs no eigenvalues.
  if (typical.cols() == 1) {
    Matrix own = hessian(typical.col(0));
    if (Matrix factor = own; own.allFinite() && cholesky_in_place(factor)) return own;
  }
  find_curvatures();
  const Matrix scaled = curvatures_.vectors * curvatures_.values.asDiagonal();
  return product(scaled, curvatures_.vectors.transpose());
}

double HistoryFit::learn_variances(const Pairs& pairs) {
  const Evidence found = evidence(pairs);
  determined_ = prior_.variances[kQuadratic] * found.expected[kQuadratic];
  Prior next = prior_;
  const double factor = next.learn_variances(found);
  learned_ = next.variances;
  return factor;
}

Prior HistoryFit::next_prior(Index news) {
  const Index n = points_.cols();
  Prior next = prior_;
  if (size_ <= n) return next;
  if (tail_basis_.rows() < size_ + n) {  // There have been updates.
    if (learned_) {
      solve();
    } else {
      factorize_tail();
      project();
    }
    curvatures_ = {};
  }
  if (!learned_) learn_variances(pairs());
  next.variances = learned_.value_or(prior_.variances);
  next.news += news;
  if (next.is_metric_due()) {
    if (curvatures_.values.size() == 0) find_curvatures();
    next.learn_metric(curvatures_, determined_);
  }
  return next;
}

HistoryFit::Pairs HistoryFit::pairs() const {
  const Index rows = whole_fours(size_);
  Pairs found{Matrix::Zero(rows, rows), Matrix(rows, rows)};
  for (Index first = 0; first < size_; first += 4) {
    add_product(found.products.block(first, first, rows - first, 4), 1.0,
                points_.middleRows(first, rows - first), points_.middleRows(first, 4).transpose());
    for (Index j = first; j < first + 4; ++j) {
      for (Index i = first; i < rows; i += 4) {
        Four::Map(&found.quintic(i, j)) =
            quintic(lengths_[j], Four::Map(&lengths_[i]), Four::Map(&found.products(i, j)));
      }
    }
  }
  return found;
}

void HistoryFit::factorize(const Pairs& pairs, const Vector& changes) {
  const Index m = size_;
  const Terms variance = prior_.variances;
  const double origin_noise = prior_.noise_variance(origin_value_);
  factor_.resize(points_.rows(), points_.rows());
  for (jitter_ = kHistoryJitter;; jitter_ *= 1e3) {
    for (Index j = 0; j < m; ++j) {
      const double length = lengths_[j];
      for (Index i = j / 4 * 4; i < m; i += 4) {
        Four::Map(&factor_(i, j)) =
            origin_noise + smooth_covariance(variance, length, Four::Map(&lengths_[i]),
                                             Four::Map(&pairs.products(i, j)),
                                             Four::Map(&pairs.quintic(i, j)));
      }
      factor_(j, j) += own_variance(length * length, changes[j], values_[j]);
      factor_(j, j) *= 1.0 + jitter_;
    }
    if (cholesky_in_place(factor_.topLeftCorner(m, m))) break;
    require(jitter_ < 1.0, "The points' covariance is not finite.");
  }
  tail_ = points_;
  solve_lower(factor_.topLeftCorner(m, m), tail_.topRows(m));
  factorize_tail();
}

void HistoryFit::factorize_tail() {
  const Index n = points_.cols();
  const double deviation = kSlopePrior * (1.0 + std::sqrt(prior_.variances[kRound]));
  tail_basis_.resize(size_ + n, n);
  tail_basis_.topRows(size_) = tail_.topRows(size_);
  tail_basis_.bottomRows(n) = Matrix::Identity(n, n) / deviation;
  slope_root_ = orthonormalize(tail_basis_);
}

void HistoryFit::fit_all(const Matrix& changes, const Indices& sample, const Vector& units) {
  sample_ = sample;
  units_ = units;
  fit(changes);
}

Matrix HistoryFit::typical_weights() const {
  if (units_.size() == 0) return weights_;
  Matrix weights(size_, count(sample_));
  for (Index i = 0; i < weights.cols(); ++i) weights.col(i) = weights_.col(sample_[i]) / units_[i];
  return weights;
}

double HistoryFit::typical_entry(const Vector& entries) const {
  if (entries.size() == 1) return std::abs(entries[0]);
  return root_mean_squares(entries_of(entries, sample_).cwiseQuotient(units_).transpose())[0];
}

void HistoryFit::fit(const Matrix& changes) {
  const Index m = size_;
  whitened_.resize(capacity_, changes.cols());
  whitened_.topRows(m) = changes / prior_.unit;
  solve_lower(factor_.topLeftCorner(m, m), whitened_.topRows(m));
  project();
}

void HistoryFit::project() {
  projected_ = product(tail_basis_.topRows(size_).transpose(), whitened_.topRows(size_));
  solve();
}

void HistoryFit::solve() {
  const Index m = size_;
  slopes_ = projected_;
  solve_upper(slope_root_.transpose(), slopes_);
  weights_ = whitened_.topRows(m);
  add_product(weights_, -1.0, tail_.topRows(m), slopes_);
  solve_upper(factor_.topLeftCorner(m, m).transpose(), weights_);
  require(std::isfinite(slopes_.sum() + weights_.sum()), "The fit is not finite.");
}

bool HistoryFit::add(const Vector& step, const Vector& changes, const Vector& values) {
  const Index n = points_.cols();
  const Index m = size_;
  if (m == capacity_) return false;
  const double size = changes.size() == 1 ? changes[0] : typical_entry(changes);
  const double value = typical_entry(values);
  // The Cholesky factor grows by one row.
  const Vector u = times(prior_.metric, step);
  const double length = u.norm();
  const double origin_noise = prior_.noise_variance(origin_value_);
  Vector row = covariances(u).head(m).array() + origin_noise;
  solve_lower(factor_.topLeftCorner(m, m), row);
  const double whole = variance(length) + origin_noise +
                       own_variance(length * length, size / prior_.unit, value / prior_.unit);
  const double left = whole * (1.0 + jitter_) - row.squaredNorm();
  // At least the jitter must be left, so less than half of it shows that rounding has taken over.
  if (!(left > 0.5 * jitter_ * whole && left < kInfinity)) return false;
  const double pivot = std::sqrt(left);
  Vector linear = u / pivot;
  add_times(linear, -1.0 / pivot, tail_.topRows(m).transpose(), row);
  Vector misses = changes / (prior_.unit * pivot);
  add_times(misses, -1.0 / pivot, whitened_.topRows(m).transpose(), row);
  tail_.row(m) = linear;
  whitened_.row(m) = misses;

  // Givens rotations take the new row into the slope's least-squares problem. What they leave of
  // it is each output's miss, in standard deviations.
  Matrix root = slope_root_;
  Matrix projected = projected_;
  for (Index j = 0; j < n; ++j) {
    const double both = std::sqrt(root(j, j) * root(j, j) + linear[j] * linear[j]);
    const double cosine = root(j, j) / both;
    const double sine = linear[j] / both;
    const auto rotate = [&](double& kept, double& added) {
      added = cosine * added - sine * std::exchange(kept, cosine * kept + sine * added);
    };
    for (Index i = j; i < n; ++i) rotate(root(i, j), linear[i]);
    for (Index l = 0; l < misses.size(); ++l) rotate(projected(j, l), misses[l]);
  }
  if (!(typical_entry(misses) <= kSurprise)) return false;
  slope_root_ = std::move(root);
  projected_ = std::move(projected);
  factor_.row(m).head(m) = row;
  factor_(m, m) = pivot;
  points_.row(m) = u;
  lengths_[m] = length;
  values_[m] = value / prior_.unit;
  ++size_;
  return true;
}

double HistoryFit::distance_to_points(const Vector& step) const {
  const Vector u = times(prior_.metric, step);
  Eigen::ArrayXd squares = Eigen::ArrayXd::Zero(size_);
  for (Index j = 0; j < u.size(); ++j)
    squares += (points_.col(j).head(size_).array() - u[j]).square();
  return std::sqrt(std::min(squares.minCoeff(), u.squaredNorm()));
}

Matrix HistoryFit::hessian(const VectorView& weights) const {
  const Terms& variance = prior_.variances;
  const auto points = points_.topRows(size_);
  const Matrix weighted = (2.0 * variance[kQuadratic] * weights).asDiagonal() * points;
  Matrix result = product(points.transpose(), weighted);
  const Vector squares = lengths_.head(size_).cwiseAbs2().cwiseProduct(weights);
  result.diagonal().array() += 2.0 * variance[kRound] * squares.sum();
  return result;
}

void HistoryFit::find_curvatures() {
  const Matrix typical = typical_weights();
  Matrix squares = Matrix::Zero(points_.cols(), points_.cols());
  for (Index l = 0; l < typical.cols(); ++l) {
    const Matrix own = hessian(typical.col(l));
    add_product(squares, 1.0 / static_cast<double>(typical.cols()), own, own);
  }
  require(squares.allFinite(), "The fit is not finite.");
  curvatures_ = symmetric_eigen(squares);
  curvatures_.values = curvatures_.values.cwiseAbs().cwiseSqrt();
}

Evidence HistoryFit::evidence(const Pairs& pairs) const {
  constexpr Index kStripRows = 12;
  const Matrix typical = typical_weights();
  const Index m = size_;
  // The precision of what the linear tail leaves is K⁻¹ less its part on the linear functions.
  const Matrix inverse = inverse_transposed(factor_.topLeftCorner(m, m));
  Matrix linear = tail_basis_.topRows(m);
  solve_upper(factor_.topLeftCorner(m, m).transpose(), linear);

  Matrix strip(kStripRows, whole_fours(m));
  Evidence found{};
  for (Index first = 0; first < m; first += kStripRows) {
    const Index end = std::min(first + kStripRows, m);
    const Index height = end - first;
    auto block = strip.topLeftCorner(height, end);
    strip.setZero();
    add_product(block, 1.0 / static_cast<double>(typical.cols()), typical.middleRows(first, height),
                typical.topRows(end).transpose());
    add_traces(found.seen, pairs, strip, first, end);
    strip.setZero();
    add_product(block, 1.0, inverse.block(first, first, height, m - first),
                inverse.block(0, first, end, m - first).transpose());
    add_product(block, -1.0, linear.middleRows(first, height), linear.topRows(end).transpose());
    add_traces(found.expected, pairs, strip, first, end);
  }
  return found;
}

void HistoryFit::add_traces(Terms& sums, const Pairs& pairs, Matrix& strip, Index first,
                            Index end) const {
  for (Index i = first; i < end; ++i) {
    const double own = strip(i - first, i);
    const double square = lengths_[i] * lengths_[i];
    sums[kRemainder] += own * (square * square) * (square * square) * square;
    sums[kRelativeNoise] += own * values_[i] * values_[i];
    sums[kAbsoluteNoise] += own;
    // The sums below count the lower triangle twice, and reach a little beyond it.
    strip(i - first, i) = 0.5 * own;
    for (Index j = i + 1; j % 4 != 0; ++j) strip(i - first, j) = 0.0;
  }
  for (Index i = first; i < end; i += 4) {
    Four round = Four::Zero(), quadratic = round, fifth = round, quartic = round, all = round;
    for (Index j = 0; j < i + 4; ++j) {
      const Four entries = Four::Map(&strip(i - first, j));
      const Four tt = Four::Map(&pairs.products(i, j)).square();
      all += entries;
      round += (lengths_[j] * lengths_[j]) * entries;
      quadratic += entries * tt;
      fifth += entries * Four::Map(&pairs.quintic(i, j));
      quartic += entries * tt * tt;
    }
    sums[kRound] += 2.0 * (round * Four::Map(&lengths_[i]).square()).sum();
    sums[kQuadratic] += 2.0 * quadratic.sum();
    sums[kQuintic] += 2.0 * fifth.sum();
    sums[kQuartic] += 2.0 * quartic.sum();
    sums[kRelativeNoise] += 2.0 * all.sum() * origin_value_ * origin_value_;
    sums[kAbsoluteNoise] += 2.0 * all.sum();
  }
}

double HistoryFit::remainder(double square) const {
  return prior_.variances[kRemainder] * (square * square) * (square * square) * square;
}

double HistoryFit::own_variance(double square, double change, double value) const {
  const double wild = change > kWild ? kWildError * change * std::min(change, 1e4) : 0.0;
  return remainder(square) + prior_.noise_variance(value) + wild * wild;
}

double HistoryFit::variance(double length) const {
  const Four b = Four::Constant(length);
  const Four t = b * b;
  return smooth_covariance(prior_.variances, length, b, t, quintic(length, b, t))[0];
}

Vector HistoryFit::covariances(const Vector& u) const {
  const Terms variance = prior_.variances;
  const double length = u.norm();
  Vector shared = times(points_.topRows(whole_fours(size_)), u);
  for (Index i = 0; i < shared.size(); i += 4) {
    const Four b = Four::Map(&lengths_[i]);
    const Four t = Four::Map(&shared[i]);
    Four::Map(&shared[i]) = smooth_covariance(variance, length, b, t, quintic(length, b, t));
  }
  return shared;
}

Vector HistoryFit::changes(const Vector& step) const {
  const Vector u = times(prior_.metric, step);
  Vector result = Vector::Zero(slopes_.cols());
  add_times(result, prior_.unit, slopes_.transpose(), u);
  add_times(result, prior_.unit, weights_.transpose(), covariances(u).head(size_));
  return result;
}

Matrix HistoryFit::gradients(const Vector& step) const {
  const Terms variance = prior_.variances;
  const Vector u = times(prior_.metric, step);
  Matrix in_metric = slopes_;
  if (const double length = u.norm(); length > 0.0) {
    // The gradient of the covariance with a point v is a multiple of u plus a multiple of v.
    Vector along_v = times(points_.topRows(whole_fours(size_)), u);
    Vector along_u(along_v.size());
    for (Index i = 0; i < along_v.size(); i += 4) {
      const Four b = Four::Map(&lengths_[i]);
      const Four t = Four::Map(&along_v[i]);
      const auto [of_u, of_v] = quintic_gradient(length, b, t);
      const Four even = t * (2.0 * variance[kQuadratic] + (4.0 * variance[kQuartic]) * t * t);
      Four::Map(&along_u[i]) = variance[kQuintic] * of_u + (2.0 * variance[kRound]) * b * b;
      Four::Map(&along_v[i]) = variance[kQuintic] * of_v + even;
    }
    const Matrix pulls = along_v.head(size_).asDiagonal() * weights_;
    add_product(in_metric, 1.0, points_.topRows(size_).transpose(), pulls);
    add_outer(in_metric, 1.0, u, times(weights_.transpose(), along_u.head(size_)));
  }
  Matrix result = Matrix::Zero(u.size(), slopes_.cols());
  add_product(result, prior_.unit, prior_.metric.transpose(), in_metric);
  return result;
}

Vector HistoryFit::offsets() const {
  return prior_.unit * prior_.noise_variance(origin_value_) * weights_.colwise().sum().transpose();
}

double HistoryFit::error(const Vector& step) const {
  const Vector u = times(prior_.metric, step);
  Vector explained = covariances(u).head(size_);
  solve_lower(factor_.topLeftCorner(size_, size_), explained);
  Vector by_slope = u;
  add_times(by_slope, -1.0, tail_.topRows(size_).transpose(), explained);
  solve_lower(slope_root_, by_slope);
  const double left = variance(u.norm()) + remainder(u.squaredNorm()) - explained.squaredNorm();
  return prior_.unit * std::sqrt(std::max(left, 0.0) + by_slope.squaredNorm());
}

double HistoryFit::noise() const {
  return prior_.unit * std::sqrt(prior_.noise_variance(origin_value_));
}

double HistoryFit::reach(double change) const {
  const double ratio = change / prior_.unit;
  return std::sqrt(2.0 * ratio / std::max(curvature_, 1e-6 * ratio + 1e-300));
}

Matrix HistoryFit::uncertain_steps(Index most) const {
  const Matrix root = inverse_transposed(slope_root_);
  const Matrix covariance = product(root, root.transpose());
  const Matrix axes = symmetric_eigen(covariance).vectors;
  Matrix steps(axes.rows(), std::min(most, axes.cols()));
  Lu(prior_.metric).solve_columns(axes.rightCols(steps.cols()), steps);
  return steps;
}

}  // namespace paretrust
