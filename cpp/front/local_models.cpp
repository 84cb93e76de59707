#include "front/local_models.hpp"

#include <algorithm>
#include <iterator>

#include "front/training_set.hpp"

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

LocalModels::LocalModels(const CheapPart& cheap, Index width, Index most_points)
    : most_points_(most_points),
      models_(width, GaussianProcess(cheap.region.dimension())),
      failures_(cheap.region.dimension(), false) {
  for (const Index column : cheap.columns) models_.at(column).reset();
}

Indices LocalModels::near(const SearchState& state, Index anchor_row, const Indices& usable) const {
  // Points much farther off than the radius would cost the models their digits within it.
  const double reach = 30 * state.radii[anchor_row];
  return graded_points(state.x, usable, state.x.row(anchor_row), reach, 2 * state.x.cols() + 3,
                       most_points_);
}

/// A step costs about the square of the points, so small models get several steps a fit.
int LocalModels::learning_steps() {
  const double ratio = static_cast<double>(most_points_) / static_cast<double>(rows_.size());
  credit_ += std::min(0.5 * ratio * ratio, 5.0);
  const auto steps = static_cast<int>(credit_);
  credit_ -= steps;
  return steps;
}

std::vector<GaussianProcess*> LocalModels::fit(const SearchState& state, Index anchor_row) {
  rows_ = near(state, anchor_row, state.good);
  const auto points = rows_of<Matrix>(state.x, rows_);
  const double extent = extent_of(points, state.radii[anchor_row]);
  const int steps = learning_steps();
  auto values = rows_of<Matrix>(state.values, rows_);
  values.array().rowwise() /= values.array().abs().colwise().maxCoeff().max(1e-300).eval();
  values.leftCols(state.ideal.size()) = state.scaled_objectives(rows_);
  std::vector<GaussianProcess*> fitted;
  for (Index j = 0; j < values.cols(); ++j) {
    auto& model = models_[j];
    if (model) model->fit({points, extent, values.col(j), {}}, steps);
    fitted.push_back(model ? &*model : nullptr);
  }
  if (fit_failures(state, anchor_row, std::max(steps, 1))) fitted.push_back(&failures_);
  return fitted;
}

bool LocalModels::fit_failures(const SearchState& state, Index anchor_row, int steps) {
  const Indices& failed = state.failed;
  if (failed.empty()) return false;
  Indices finished;
  std::merge(state.good.begin(), state.good.end(), failed.begin(), failed.end(),
             std::back_inserter(finished));
  finished = near(state, anchor_row, finished);
  Vector kinds(count(finished));
  std::transform(finished.begin(), finished.end(), kinds.begin(), [&](Index row) {
    return std::binary_search(failed.begin(), failed.end(), row) ? 1 : -1;
  });
  if (kinds.maxCoeff() < 0) return false;
  const auto points = rows_of<Matrix>(state.x, finished);
  const Vector labels = depths_of(points, kinds);
  failures_.fit({points, extent_of(points, state.radii[anchor_row]), labels, {}}, steps);
  return true;
}

RowMatrix LocalModels::believe_pending(const SearchState& state, const CheapPart& cheap) {
  const Index k = state.ideal.size();
  RowMatrix believed(count(state.pending), k);
  GaussianProcess::Query query;
  for (Index p = 0; p < believed.rows(); ++p) {
    const Vector x = state.x.row(state.pending[p]);
    const Vector exact = cheap.columns.empty() ? Vector() : cheap.values(x);
    for (Index c = 0; c < exact.size(); ++c) {
      const Index j = cheap.columns[c];
      if (j < k) believed(p, j) = (exact[c] - state.ideal[j]) / state.range[j];
    }
    const bool recent = p >= believed.rows() - most_points_;  // which bounds the models' growth
    for (Index j = 0; j < k; ++j) {
      auto& model = models_[j];
      if (!model) continue;
      believed(p, j) = model->warp().invert(model->predict(x, query).mean);
      if (recent) model->believe(query);
    }
  }
  return believed.array().isFinite().select(believed, SearchState::kHuge);
}

}  // namespace paretrust
