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

}  // namespace

HistoryModel::HistoryModel(Index dimension, Indices columns)
    : columns_(std::move(columns)),
      centre_(Vector::Zero(dimension)),
      priors_(columns_.size(), Prior(dimension)) {}

void HistoryModel::fit(const RowsView& points, const RowsView& values, const bool* usable,
                       Index centre, Index most) {
  const auto is_column = [&](Index column) { return column >= 0 && column < values.cols(); };
  require(points.cols() == dimension() && values.rows() == points.rows() && centre >= 0 &&
              centre < points.rows() && std::all_of(columns_.begin(), columns_.end(), is_column),
          "The sizes differ.");
  Indices candidates = nearest_within(points, usable, points.row(centre), kInfinity);
  const auto is_penalty = [&](Index row) {
    const auto change = (values.row(row) - values.row(centre)).cwiseAbs();
    return !(largest(entries_of(change, columns_)) < kLargestChange);
  };
  candidates.erase(std::remove_if(candidates.begin(), candidates.end(), is_penalty),
                   candidates.end());
  candidates.resize(std::clamp<Index>(kRankedPerPoint * most, 0, count(candidates)));
  require(!candidates.empty() && most > 0, "There must be a point beside the centre.");
  Matrix steps(dimension(), count(candidates));
  for (Index j = 0; j < steps.cols(); ++j) {
    steps.col(j) = (points.row(candidates[j]) - points.row(centre)).transpose();
  }
  std::vector<HistoryFit> fits;
  Vector centre_values(outputs());
  for (Index l = 0; l < outputs(); ++l) {
    const double apart = priors_[l].variances[kRelativeNoise] > 0.0 ? 0.0 : kDuplicate;
    const Indices chosen = shortest(product(priors_[l].metric, steps), most, apart);
    Matrix near(dimension(), count(chosen));
    Vector own(count(chosen));
    for (Index j = 0; j < count(chosen); ++j) {
      near.col(j) = steps.col(chosen[j]);
      own[j] = values(candidates[chosen[j]], columns_[l]);
    }
    centre_values[l] = values(centre, columns_[l]);
    priors_[l] = fits.emplace_back(priors_[l], near, own, centre_values[l]).learned();
  }
  fits_ = std::move(fits);
  centre_ = points.row(centre);
  centre_values_ = centre_values;
}

void HistoryModel::set_noise(const VectorView& deviations, const VectorView& values) {
  require(deviations.size() == outputs() && values.size() == outputs(), "The sizes differ.");
  for (Index l = 0; l < outputs(); ++l) priors_[l].set_noise(deviations[l], values[l]);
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
      const double downhill = fit.change(ahead) < fit.change(-ahead) ? 1.0 : -1.0;
      for (const double side : {1.0, -1.0}) {
        Vector candidate = region.clip(centre_ + side * ahead) - centre_;
        candidate *= std::min(1.0, region.longest_step(centre_, candidate));
        const double worth = information(candidate) * (side == downhill ? kDownhill : 1.0);
        if (worth > most) best = candidate;
        most = std::max(most, worth);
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
  Vector result(count(fits_));
  for (Index l = 0; l < result.size(); ++l) result[l] = fits_[l].noise();
  return result;
}

Vector HistoryModel::offsets() const {
  Vector result(count(fits_));
  for (Index l = 0; l < result.size(); ++l) result[l] = fits_[l].offset();
  return result;
}

Vector HistoryModel::values(const VectorView& x) const {
  const Vector step = offset(x);
  Vector result = centre_values_;
  for (Index l = 0; l < outputs(); ++l) result[l] += fits_[l].change(step);
  return result;
}

RowMatrix HistoryModel::jacobian(const VectorView& x) const {
  const Vector step = offset(x);
  RowMatrix result(outputs(), dimension());
  for (Index l = 0; l < outputs(); ++l) result.row(l) = fits_[l].gradient(step);
  return result;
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
