#include "rbf/history_model.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "geometry/pivoting.hpp"

namespace paretrust {
namespace {

/// A geometry point lies at this share of the failed step: near enough to give a slope, and far
/// enough to serve the next centres too.
constexpr double kGeometryShare = 0.05;
/// Of the radius, after a step of no length: a closer point would repeat the centre.
constexpr double kLeastShare = 5e-4;
/// Under noise it lies where the curvature changes the value by this many standard deviations.
constexpr double kClearOfNoise = 10.0;
/// How many of the least certain directions are compared, since the bounds may block some.
constexpr Index kDirections = 3;
/// A point downhill may itself be a gain, so its error counts this much more.
constexpr double kDownhill = 1.5;

/// Per point of a fit, this many are ranked in its metric; more would slow a long history.
constexpr Index kRankedPerPoint = 4;

/// A larger change can only be a penalty, and would overflow.
constexpr double kLargestChange = 1e150;

/// On exact values a point this near to another, as a share of a typical distance, adds only its
/// rounding, or that of earlier data.
constexpr double kDuplicate = 1e-4;
/// A group's covariance is learned from at most so many of its outputs, which bounds that cost.
constexpr Index kMostSampled = 24;

/// The positions of the `most` shortest columns that lie `apart`, in typical lengths.
Indices shortest(const Matrix& columns, Index most, double apart) {
  std::vector<std::pair<double, Index>> order;
  order.reserve(columns.cols());
  for (Index j = 0; j < columns.cols(); ++j) order.emplace_back(columns.col(j).norm(), j);
  std::sort(order.begin(), order.end());
  const double least = apart * order[std::min(most, count(order)) / 2].first;
  Indices chosen;
  for (Index j = 0; j < count(order) && count(chosen) < most; ++j) {
    const auto column = columns.col(order[j].second);
    bool repeats = order[j].first < least;
    for (Index i = j - 1; i >= 0 && !repeats && order[j].first - order[i].first < least; --i) {
      repeats = (columns.col(order[i].second) - column).norm() < least;
    }
    if (!repeats) chosen.push_back(order[j].second);
  }
  return chosen;
}

/// Per output, its mean change over the nearer points, as a share of the geometric mean of these.
/// It is zero for an output that has not changed.
Vector relative_sizes(const Matrix& changes, Index n) {
  if (changes.cols() == 1) return Vector::Ones(1);
  const Index nearer = std::min(changes.rows(), std::max(n + 1, changes.rows() / 2));
  const Vector sizes = changes.topRows(nearer).cwiseAbs().colwise().sum();
  double logs = 0.0;
  double changed = 0.0;
  for (const double size : sizes) {
    logs += size > 0.0 ? std::log(size) : 0.0;
    changed += size > 0.0 ? 1.0 : 0.0;
  }
  return changed > 0.0 ? Vector(sizes / std::exp(logs / changed)) : Vector::Ones(sizes.size());
}

/// Evenly spaced outputs among those that have changed.
Indices sample_of(const Vector& sizes) {
  Indices changed;
  for (Index l = 0; l < sizes.size(); ++l) {
    if (sizes[l] > 0.0) changed.push_back(l);
  }
  Indices sample(std::min(count(changed), kMostSampled));
  for (Index i = 0; i < count(sample); ++i) sample[i] = changed[i * count(changed) / count(sample)];
  return sample;
}

}  // namespace

HistoryModel::HistoryModel(Index dimension, const std::vector<Indices>& groups)
    : centre_(Vector::Zero(dimension)) {
  for (const Indices& columns : groups) {
    require(!columns.empty(), "A group must have a column.");
    groups_.push_back({columns, outputs_, Prior(dimension)});
    outputs_ += count(columns);
  }
  noise_ = noise_values_ = Vector::Zero(outputs_);
}

void HistoryModel::fit(const RowsView& points, const RowsView& values, const bool* usable,
                       Index centre, Index most) {
  require(points.cols() == dimension() && values.rows() == points.rows() && centre >= 0 &&
              centre < points.rows(),
          "The sizes differ.");
  Vector centre_values(outputs_);
  for (const Group& group : groups_) {
    for (Index l = 0; l < count(group.columns); ++l) {
      require(group.columns[l] >= 0 && group.columns[l] < values.cols(), "The sizes differ.");
      centre_values[group.first + l] = values(centre, group.columns[l]);
    }
  }
  Indices candidates = nearest_within(points, usable, points.row(centre), kInfinity);
  candidates.resize(std::clamp<Index>(kRankedPerPoint * most, 0, count(candidates)));
  require(!candidates.empty(), "There must be a point beside the centre.");
  Matrix steps(dimension(), count(candidates));
  for (Index j = 0; j < steps.cols(); ++j) {
    steps.col(j) = (points.row(candidates[j]) - points.row(centre)).transpose();
  }

  std::vector<HistoryFit> fits;
  Vector sizes(outputs_);
  for (Group& group : groups_) {
    const Vector at_centre = group.of(centre_values);
    const double apart = largest(group.of(noise_)) > 0.0 ? 0.0 : kDuplicate;
    const Indices chosen = shortest(product(group.prior.metric, steps), most, apart);
    Matrix near(dimension(), count(chosen));
    Matrix changes(count(group.columns), count(chosen));
    Index used = 0;
    for (const Index j : chosen) {
      near.col(used) = steps.col(j);
      changes.col(used) = entries_of(values.row(candidates[j]), group.columns) - at_centre;
      used += largest(changes.col(used).cwiseAbs()) < kLargestChange ? 1 : 0;
    }
    require(used > 0, "There must be a point beside the centre.");
    const Matrix by_point = changes.leftCols(used).transpose();
    group.of(sizes) = relative_sizes(by_point, dimension());
    fits.push_back(fit_group(group, near.leftCols(used), by_point, at_centre, group.of(sizes)));
  }
  fits_ = std::move(fits);
  sizes_ = sizes;
  centre_ = points.row(centre);
  centre_values_ = centre_values;
}

HistoryFit HistoryModel::fit_group(Group& group, const Matrix& steps, const Matrix& changes,
                                   const Vector& centre_values, const Vector& sizes) {
  const Indices sample = sample_of(sizes);
  Matrix sampled(changes.rows(), count(sample));
  Vector at_centre(count(sample));
  Matrix noise(2, count(sample));
  for (Index i = 0; i < count(sample); ++i) {
    const Index l = sample[i];
    sampled.col(i) = changes.col(l) / sizes[l];
    at_centre[i] = centre_values[l] / sizes[l];
    noise(0, i) = noise_[group.first + l] / sizes[l];
    noise(1, i) = noise_values_[group.first + l] / sizes[l];
  }
  if (group.noise_is_new || group.noise_is_known) {
    const Vector typical = root_mean_squares(noise);
    group.prior.set_noise(typical[0], typical[1], group.noise_is_known);
    group.noise_is_new = false;
  }
  HistoryFit fit(group.prior, steps, sampled, at_centre);
  group.prior = fit.learned();
  if (changes.cols() > 1) fit.fit(changes);
  return fit;
}

void HistoryModel::set_noise(const VectorView& deviations, const VectorView& values,
                             const std::vector<bool>& known) {
  require(deviations.size() == outputs_ && values.size() == outputs_ && count(known) == outputs_,
          "The sizes differ.");
  noise_ = deviations;
  noise_values_ = values;
  for (Group& group : groups_) {
    const auto first = known.begin() + group.first;
    const auto last = first + count(group.columns);
    group.noise_is_new = true;
    group.noise_is_known = std::find(first, last, false) == last;
  }
}

Vector HistoryModel::geometry_point(const Region& region, const VectorView& step, double radius,
                                    double widest) const {
  require(step.size() == dimension() && !fits_.empty(), "The step does not fit the model.");
  Vector best = Vector::Zero(dimension());
  double most = 0.0;
  for (const HistoryFit& fit : fits_) {
    const Matrix axes = fit.uncertain_steps(kDirections);
    const double near = kGeometryShare * times(fit.metric(), step).norm();
    const double clear = fit.reach(kClearOfNoise * fit.noise());
    for (Index j = 0; j < axes.cols(); ++j) {
      const double extent = axes.col(j).cwiseAbs().maxCoeff();
      const double length = std::max(std::clamp(near * extent, kLeastShare * radius, radius),
                                     std::min(clear * extent, std::max(widest, radius)));
      const Vector ahead = length / extent * axes.col(j);
      const double downhill = fit.changes(ahead)[0] < fit.changes(-ahead)[0] ? 1.0 : -1.0;
      for (const double side : {1.0, -1.0}) {
        Vector candidate = region.clip(centre_ + side * ahead) - centre_;
        candidate *= std::min(1.0, region.longest_step(centre_, candidate));
        const double value = information(candidate) * (side == downhill ? kDownhill : 1.0);
        if (value > most) best = candidate;
        most = std::max(most, value);
      }
    }
  }
  return region.clip(centre_ + best);
}

double HistoryModel::information(const Vector& step) const {
  double sum = 0.0;
  for (const HistoryFit& fit : fits_) sum += fit.error(step) / fit.unit();
  return sum;
}

Vector HistoryModel::noise() const {
  Vector result = sizes_;
  for (Index g = 0; g < count(fits_); ++g) groups_[g].of(result) *= fits_[g].noise();
  return result;
}

Vector HistoryModel::offsets() const {
  Vector result = Vector::Zero(outputs_);
  for (Index g = 0; g < count(fits_); ++g) groups_[g].of(result) = fits_[g].offsets();
  return result;
}

Vector HistoryModel::values(const VectorView& x) const {
  const Vector step = offset(x);
  Vector result = centre_values_;
  for (Index g = 0; g < count(fits_); ++g) groups_[g].of(result) += fits_[g].changes(step);
  return result;
}

RowMatrix HistoryModel::jacobian(const VectorView& x) const {
  const Vector step = offset(x);
  RowMatrix result(outputs_, dimension());
  for (Index g = 0; g < count(fits_); ++g) {
    result.middleRows(groups_[g].first, count(groups_[g].columns)) =
        fits_[g].gradients(step).transpose();
  }
  return result;
}

Matrix HistoryModel::convex_hessian(Index output) const {
  for (Index g = count(fits_) - 1; g >= 0 && output < outputs_; --g) {
    if (output >= groups_[g].first) return sizes_[output] * fits_[g].convex_hessian();
  }
  return {};
}

Vector HistoryModel::hessian_bound(const Region& /*region*/) const {
  return Vector::Constant(outputs(), kInfinity);
}

Vector HistoryModel::offset(const VectorView& x) const {
  require(x.size() == dimension(), "The point has the wrong dimension.");
  require(!fits_.empty(), "The model is not fitted.");
  return x - centre_;
}

}  // namespace paretrust
