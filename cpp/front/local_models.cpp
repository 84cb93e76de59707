#include "front/local_models.hpp"

#include <algorithm>
#include <iterator>

#include "front/neighbourhood.hpp"

namespace paretrust {
namespace {

double extent_of(const Matrix& points, double radius) {
  const double width = (points.colwise().maxCoeff() - points.colwise().minCoeff()).maxCoeff();
  return std::min(std::max(width, radius), 1.0);
}

/// How deep each point lies among its kind: positive where `kinds` is, for a failure. A smooth
/// model follows this far better than a step. Failures weigh more, which moves the model's zero
/// towards the points that worked.
Vector depths_of(const Matrix& points, const Vector& kinds) {
  constexpr double kFailureWeight = 2.5;
  Vector depths(kinds.size());
  for (Index p = 0; p < points.rows(); ++p) {
    const Eigen::ArrayXd squares = (points.rowwise() - points.row(p)).rowwise().squaredNorm();
    const double nearest = (kinds.array() == kinds[p]).select(1.0, squares).minCoeff();
    depths[p] = std::pow(nearest, 0.25) * (kinds[p] > 0 ? kFailureWeight : -1);
  }
  return depths;
}

}  // namespace

LocalModels::LocalModels(const Known& known, Index width, Index most_points)
    : most_points_(most_points),
      models_(width, LearnedRbf(known.region.dimension())),
      failures_(known.region.dimension(), false) {
  for (const Index column : known.columns) models_.at(column).reset();
}

Indices LocalModels::near(const Situation& situation, Index anchor_row,
                          const Indices& usable) const {
  // Points much farther off than the radius would cost the models their digits within it.
  const double reach = 30 * situation.radii[anchor_row];
  return graded_points(situation.x, usable, situation.x.row(anchor_row), reach,
                       2 * situation.x.cols() + 3, most_points_);
}

/// A step costs about the square of the points, so small models get several steps a fit.
int LocalModels::learning_steps() {
  const double ratio = static_cast<double>(most_points_) / static_cast<double>(rows_.size());
  credit_ += std::min(0.5 * ratio * ratio, 5.0);
  const auto steps = static_cast<int>(credit_);
  credit_ -= steps;
  return steps;
}

std::vector<LearnedRbf*> LocalModels::fit(const Situation& situation, Index anchor_row) {
  rows_ = near(situation, anchor_row, situation.good);
  const Matrix points = situation.x(rows_, Eigen::all);
  const double extent = extent_of(points, situation.radii[anchor_row]);
  const int steps = learning_steps();
  Matrix values = situation.values(rows_, Eigen::all);
  values.array().rowwise() /= values.array().abs().colwise().maxCoeff().max(1e-300).eval();
  values.leftCols(situation.ideal.size()) = situation.scaled_objectives(rows_);
  std::vector<LearnedRbf*> fitted;
  for (Index j = 0; j < values.cols(); ++j) {
    auto& model = models_[j];
    if (model) model->fit(points, extent, values.col(j), steps);
    fitted.push_back(model ? &*model : nullptr);
  }
  if (fit_failures(situation, anchor_row, std::max(steps, 1))) fitted.push_back(&failures_);
  return fitted;
}

bool LocalModels::fit_failures(const Situation& situation, Index anchor_row, int steps) {
  const Indices& failed = situation.failed;
  if (failed.empty()) return false;
  Indices finished;
  std::merge(situation.good.begin(), situation.good.end(), failed.begin(), failed.end(),
             std::back_inserter(finished));
  finished = near(situation, anchor_row, finished);
  Vector kinds(count(finished));
  std::transform(finished.begin(), finished.end(), kinds.begin(), [&](Index row) {
    return std::binary_search(failed.begin(), failed.end(), row) ? 1 : -1;
  });
  if (kinds.maxCoeff() < 0) return false;
  const Matrix points = situation.x(finished, Eigen::all);
  const Vector labels = depths_of(points, kinds);
  failures_.fit(points, extent_of(points, situation.radii[anchor_row]), labels, steps);
  return true;
}

RowMatrix LocalModels::believe_pending(const Situation& situation, const Known& known) {
  const Index k = situation.ideal.size();
  RowMatrix believed(count(situation.pending), k);
  for (Index p = 0; p < believed.rows(); ++p) {
    const Vector x = situation.x.row(situation.pending[p]);
    const Vector cheap = known.columns.empty() ? Vector() : known.values(x);
    for (Index c = 0; c < cheap.size(); ++c) {
      const Index j = known.columns[c];
      if (j < k) believed(p, j) = (cheap[c] - situation.ideal[j]) / situation.range[j];
    }
    const bool recent = p >= believed.rows() - most_points_;  // which bounds the models' growth
    for (Index j = 0; j < k; ++j) {
      auto& model = models_[j];
      if (!model) continue;
      believed(p, j) = model->warp().invert(model->predict(x).mean);
      if (recent) model->believe_last();
    }
  }
  return believed.array().isFinite().select(believed, Situation::kHuge);
}

}  // namespace paretrust
