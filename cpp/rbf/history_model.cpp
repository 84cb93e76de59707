#include "rbf/history_model.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "geometry/pivoting.hpp"
#include "rbf/history_fit.hpp"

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

/// Updates add at most this share to the points of a fit, before its covariance is learned again.
/// At a tenth, runs took 1 to 2% more evaluations.
constexpr double kMostUpdates = 0.06;
/// A fit is most exact about its origin. It is updated only while the centre stays within this many
/// typical distances of that, and new points lie this share of the centre's move from all others.
constexpr double kMostDrift = 0.5;
constexpr double kFinestDetail = 0.1;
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

double typical_size(const Vector& entries) { return root_mean_squares(entries.transpose())[0]; }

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

/// Outputs that share one fit.
struct HistoryModel::Group {
  Group(Indices own, Index first_output, Index dimension)
      : columns(std::move(own)), first(first_output), prior(dimension) {}

  template <typename All>
  auto of(All& all) const {
    return all.segment(first, count(columns));
  }

  /// Fits anew about the row `centre`, on up to `most` of the `candidates` at `steps` from it.
  void refit(const RowsView& points, const RowsView& values, Index centre,
             const Indices& candidates, const Matrix& steps, Index most, const Vector& noise,
             const Vector& noise_values, bool proven) {
    const Vector at_centre = entries_of(values.row(centre), columns);
    if (std::exchange(unlearned, false)) prior = fit->next_prior(news);
    const double apart = largest(noise) > 0.0 ? 0.0 : kDuplicate;
    const Indices chosen = shortest(product(prior.metric, steps), most, apart);
    Matrix near(steps.rows(), count(chosen));
    Matrix changes(count(columns), count(chosen));
    Index used = 0;
    for (const Index j : chosen) {
      near.col(used) = steps.col(j);
      for (Index l = 0; l < count(columns); ++l) {
        changes(l, used) = values(candidates[j], columns[l]) - at_centre[l];
      }
      used += largest(changes.col(used).cwiseAbs()) < kLargestChange ? 1 : 0;
    }
    require(used > 0, "There must be a point beside the centre.");
    const Matrix by_point = changes.leftCols(used).transpose();
    const Vector new_sizes = relative_sizes(by_point, steps.rows());

    const Indices sample = sample_of(new_sizes);
    const auto sampled = [&](const Vector& all) -> Vector {
      return entries_of(all, sample).cwiseQuotient(entries_of(new_sizes, sample));
    };
    if (noise_is_new || noise_is_known) {
      prior.set_noise(typical_size(sampled(noise)), typical_size(sampled(noise_values)),
                      noise_is_known);
      noise_is_new = false;
    }
    Matrix scaled(used, count(sample));
    for (Index i = 0; i < scaled.cols(); ++i) {
      scaled.col(i) = by_point.col(sample[i]) / new_sizes[sample[i]];
    }
    const auto room = static_cast<Index>(kMostUpdates * static_cast<double>(used));
    auto fresh = std::make_unique<HistoryFit>(prior, near.leftCols(used), scaled,
                                              sampled(at_centre), room > 0 ? room + 1 : 0, proven);
    if (count(columns) > 1) fresh->fit_all(by_point, sample, entries_of(new_sizes, sample));
    fit = std::move(fresh);
    sizes = new_sizes;
    origin = points.row(centre);
    origin_values = centre_values = at_centre;
    centre_changes = Vector::Zero(count(columns));
    news = 0;
    most_updated = used + room;
    unlearned = true;
  }

  /// Takes in the new `rows`. Returns whether there were any, and all bore out the fit.
  bool take_in(const RowsView& points, const RowsView& values, const Indices& rows, double drift) {
    const double apart = std::max(kDuplicate, kFinestDetail * drift);
    for (const Index row : rows) {
      const Vector step = points.row(row).transpose() - origin;
      const Vector own = entries_of(values.row(row), columns);
      const Vector changes = own - origin_values;
      if (!(largest(changes.cwiseAbs()) < kLargestChange &&
            fit->distance_to_points(step) >= apart && fit->add(step, changes, own))) {
        return false;
      }
    }
    return !rows.empty();
  }

  /// Keeps the fit, with the points that it has taken in, for a new centre.
  void move_to(const Vector& step, Vector own_values) {
    fit->solve();
    centre_values = std::move(own_values);
    centre_changes = fit->changes(step);
  }

  Indices columns;
  Index first;  ///< Its first output.
  Prior prior;
  bool noise_is_new = false;
  bool noise_is_known = false;
  Index news = 0;  ///< How many points have come since the last new fit.

  std::unique_ptr<HistoryFit> fit;
  Index most_updated = 0;  ///< The most points with which it may serve.
  bool unlearned = false;  ///< Whether `prior` has yet to learn from it.
  Vector sizes;            ///< Of each output's changes, beside those of a typical one.
  Vector origin;  ///< The centre of the last new fit, where the outputs had `origin_values`.
  Vector origin_values;
  Vector centre_values;
  Vector centre_changes;  ///< What the fit gives at the present centre.
};

HistoryModel::HistoryModel(Index dimension, const std::vector<Indices>& groups)
    : centre_(Vector::Zero(dimension)) {
  require(!groups.empty(), "There must be a group.");
  for (const Indices& columns : groups) {
    require(!columns.empty(), "A group must have a column.");
    groups_.emplace_back(columns, outputs_, dimension);
    outputs_ += count(columns);
  }
  noise_ = noise_values_ = Vector::Zero(outputs_);
}

HistoryModel::~HistoryModel() = default;

void HistoryModel::fit(const RowsView& points, const RowsView& values, const bool* usable,
                       Index centre, Index most, bool may_update) {
  require(points.cols() == dimension() && values.rows() == points.rows() && centre >= 0 &&
              centre < points.rows(),
          "The sizes differ.");
  for (const Group& group : groups_) {
    for (const Index column : group.columns) {
      require(column >= 0 && column < values.cols(), "The sizes differ.");
    }
  }
  std::vector<bool> seen = std::exchange(seen_, {});
  const bool fitted = !seen.empty();
  seen.resize(points.rows());
  Indices rows;
  for (Index i = 0; i < points.rows(); ++i) {
    if (usable[i] && !seen[i]) rows.push_back(i);
  }

  Indices candidates;
  Matrix steps;
  for (Group& group : groups_) {
    group.news += fitted ? count(rows) : 0;
    // Under noise, each point may change what is known of the centre's own value.
    const bool exact = !group.noise_is_new && !(largest(group.of(noise_)) > 0.0);
    bool proven = false;
    if (may_update && fitted && exact) {
      const Vector moved = points.row(centre).transpose() - group.origin;
      const double drift = times(group.fit->metric(), moved).norm();
      proven = group.take_in(points, values, rows, drift);
      if (proven && drift <= kMostDrift && group.fit->size() <= group.most_updated) {
        group.move_to(moved, entries_of(values.row(centre), group.columns));
        continue;
      }
    }
    if (candidates.empty()) {
      candidates = nearest_within(points, usable, points.row(centre), kInfinity);
      candidates.resize(std::clamp<Index>(kRankedPerPoint * most, 0, count(candidates)));
      require(!candidates.empty(), "There must be a point beside the centre.");
      steps.resize(dimension(), count(candidates));
      for (Index j = 0; j < steps.cols(); ++j) {
        steps.col(j) = (points.row(candidates[j]) - points.row(centre)).transpose();
      }
    }
    group.refit(points, values, centre, candidates, steps, most, group.of(noise_),
                group.of(noise_values_), proven);
  }
  centre_ = points.row(centre);
  for (const Index row : rows) seen[row] = true;
  seen_ = std::move(seen);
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
  check_point(step);
  Vector best = Vector::Zero(dimension());
  double most = 0.0;
  for (const Group& group : groups_) {
    const HistoryFit& fit = *group.fit;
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
  for (const Group& group : groups_) sum += group.fit->error(step) / group.fit->unit();
  return sum;
}

Vector HistoryModel::noise() const {
  check_point(centre_);
  Vector result(outputs_);
  for (const Group& group : groups_) group.of(result) = group.sizes * group.fit->noise();
  return result;
}

Vector HistoryModel::offsets() const {
  check_point(centre_);
  Vector result(outputs_);
  for (const Group& group : groups_) {
    group.of(result) =
        group.fit->offsets() + group.centre_changes - (group.centre_values - group.origin_values);
  }
  return result;
}

Vector HistoryModel::values(const VectorView& x) const {
  check_point(x);
  Vector result(outputs_);
  for (const Group& group : groups_) {
    group.of(result) =
        group.centre_values + (group.fit->changes(x - group.origin) - group.centre_changes);
  }
  return result;
}

RowMatrix HistoryModel::jacobian(const VectorView& x) const {
  check_point(x);
  RowMatrix result(outputs_, dimension());
  for (const Group& group : groups_) {
    result.middleRows(group.first, count(group.columns)) =
        group.fit->gradients(x - group.origin).transpose();
  }
  return result;
}

Matrix HistoryModel::convex_hessian(Index output) const {
  for (const Group& group : groups_) {
    const Index own = output - group.first;
    if (own >= 0 && own < group.sizes.size()) return group.sizes[own] * group.fit->convex_hessian();
  }
  return {};
}

Vector HistoryModel::hessian_bound(const Region& /*region*/) const {
  return Vector::Constant(outputs(), kInfinity);
}

void HistoryModel::check_point(const VectorView& x) const {
  require(x.size() == dimension(), "The point has the wrong dimension.");
  // The groups are fitted in their order.
  require(groups_.back().fit != nullptr, "The model is not fitted.");
}

}  // namespace paretrust
