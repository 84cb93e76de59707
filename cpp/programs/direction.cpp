#include "programs/direction.hpp"

#include <algorithm>
#include <cmath>
#include "support/linalg.hpp"

namespace paretrust {

void DirectionProgram::load(const RowsView& gradients, const VectorView& offsets,
                            const Region& steps) {
  const Index n = steps.dimension();
  const Index k = gradients.rows();
  const Index m = k + steps.rows().rows();
  require(k > 0 && gradients.cols() == n && offsets.size() == k, "The sizes differ.");
  require(gradients.allFinite() && offsets.allFinite() && steps.rows().allFinite() &&
              steps.limits().allFinite() && (steps.upper() - steps.lower()).allFinite(),
          "The direction subproblem must be finite.");
  if (program_.rows.rows() != m || program_.rows.cols() != n + 1 || goals_ != k) last_ = {};
  goals_ = k;
  program_.rows = RowMatrix::Zero(m, n + 1);
  program_.rows.topLeftCorner(k, n) = gradients;
  program_.rows.bottomLeftCorner(m - k, n) = steps.rows();
  program_.limits.resize(m);
  program_.limits << offsets.maxCoeff() - offsets.array(), steps.limits();
  // A variable that no row depends on stays where it is.
  const Eigen::ArrayXd used = program_.rows.leftCols(n).cwiseAbs().colwise().sum();
  program_.lower = (used > 0.0).select(steps.lower(), 0.0);
  program_.upper = (used > 0.0).select(steps.upper(), 0.0);

  row_sizes_ = program_.rows.cwiseAbs().rowwise().maxCoeff();
  const auto goal_sizes = row_sizes_.head(k).array();
  // A goal that is too flat to reach the largest one does not set the unit.
  const auto counts = goal_sizes > 0.0 && goal_sizes >= program_.limits.head(k).array();
  unit_ = counts.select(goal_sizes, kInfinity).minCoeff();
  if (unit_ == kInfinity) unit_ = goal_sizes.maxCoeff() > 0.0 ? goal_sizes.maxCoeff() : 1.0;
  row_sizes_.head(k) = row_sizes_.head(k).cwiseMax(unit_);
  row_sizes_ = (row_sizes_.array() > 0.0).select(row_sizes_, unit_);
  program_.rows.col(n).head(k).setConstant(-unit_);
  program_.rows.array().colwise() /= row_sizes_.array();
  program_.limits.array() /= row_sizes_.array();
}

Direction DirectionProgram::certify(const Vector& point, const Vector& multipliers) const {
  const Index n = program_.lower.size();
  const auto slopes = program_.rows.leftCols(n);
  const Vector shares = -program_.rows.col(n).head(goals_);
  Direction result;

  // Any feasible step bounds ω from below. Scaling back makes it feasible, since d = 0 is.
  result.step = point.head(n).cwiseMax(program_.lower).cwiseMin(program_.upper);
  if (!result.step.allFinite()) result.step.setZero();
  for (Index i = goals_; i < slopes.rows(); ++i) {
    const double used = slopes.row(i).dot(result.step);
    if (used > program_.limits[i] + 1e-11) result.step *= std::max(program_.limits[i], 0.0) / used;
  }
  const Vector changes = times(slopes.topRows(goals_), result.step) - program_.limits.head(goals_);
  result.slope = -unit_ * changes.cwiseQuotient(shares).maxCoeff();
  if (!(result.slope > 0.0)) {
    result.step.setZero();
    result.slope = 0.0;
  }

  // Any multipliers bound it from above.
  Vector y = multipliers.cwiseMax(0.0);
  const double total = y.head(goals_).dot(shares);
  result.weights = Vector::Zero(y.size());
  if (!(total > 0.0) || !y.allFinite()) return result;
  y /= total;
  const Eigen::ArrayXd costs = times(slopes.transpose(), y);
  const double gain = (-costs * program_.lower.array()).max(-costs * program_.upper.array()).sum();
  result.omega = std::max(result.slope, unit_ * (gain + y.dot(program_.limits)));
  result.weights = unit_ * y.cwiseQuotient(row_sizes_);
  const double rounding = 1e-12 * unit_ * y.sum() * static_cast<double>(n);
  result.certified = result.omega - result.slope <= 1e-8 * result.omega + rounding;
  return result;
}

std::optional<Direction> DirectionProgram::reuse_basis() {
  DualSimplex simplex(program_);
  if (last_.rows.empty() || !simplex.start(last_)) return std::nullopt;
  Direction result = certify(simplex.point(), simplex.multipliers());
  if (result.certified) return result;
  simplex.run(1);
  result = certify(simplex.point(), simplex.multipliers());
  // An objective with no weight leaves a choice of steps. A vertex would lower it no more than it
  // must, while OSQP's answer lies inside.
  if (!result.certified || result.weights.head(goals_).minCoeff() <= 0.0) return std::nullopt;
  last_ = simplex.basis();
  return result;
}

SparseForm DirectionProgram::sparse_form() const {
  const Index m = program_.rows.rows();
  const Index n = program_.lower.size();
  SparseForm form{n, Vector::Ones((m + 1) * (n + 1) - 1), Vector(m + n), Vector(m + n)};
  for (Index j = 0; j <= n; ++j) form.entries.segment((m + 1) * j, m) = program_.rows.col(j);
  constexpr double kOsqpInfinity = 1e30;
  form.low << Vector::Constant(m, -kOsqpInfinity), program_.lower;
  form.high << program_.limits.cwiseMin(kOsqpInfinity), program_.upper;
  return form;
}

Direction DirectionProgram::finish(const VectorView& point, const VectorView& multipliers) {
  require(point.size() == program_.rows.cols() && multipliers.size() == program_.rows.rows(),
          "The approximate solution has the wrong size.");
  if (!point.allFinite() || !multipliers.allFinite()) return solve();
  Direction result = certify(point, multipliers);
  if (!result.certified) result = pivot_from(guess_basis(point, multipliers));
  return result.certified ? result : solve();
}

Direction DirectionProgram::solve() {
  require(goals_ > 0, "No program is loaded.");
  return pivot_from({});
}

/// The rows with multipliers, and the variables that lie farthest from their bounds.
SimplexBasis DirectionProgram::guess_basis(const Vector& point, const Vector& multipliers) const {
  const Index n = program_.lower.size();
  SimplexBasis basis{{}, {n}};
  for (Index i = 0; i < multipliers.size(); ++i) {
    if (multipliers[i] > 1e-3 * multipliers.maxCoeff()) basis.rows.push_back(i);
  }
  if (basis.rows.empty() || count(basis.rows) > n + 1) return {};
  Vector room = (point.head(n) - program_.lower).cwiseMin(program_.upper - point.head(n));
  while (basis.variables.size() < basis.rows.size()) {
    Index inner = 0;
    room.maxCoeff(&inner);
    room[inner] = -kInfinity;
    basis.variables.push_back(inner);
  }
  return basis;
}

Direction DirectionProgram::pivot_from(const SimplexBasis& basis) {
  const Index n = program_.lower.size();
  DualSimplex simplex(program_);
  if (basis.rows.empty() || !simplex.start(basis)) {
    // One gradient alone, with weight 1, is always a valid start.
    Index smallest = 0;
    row_sizes_.head(goals_).minCoeff(&smallest);
    require(simplex.start({{smallest}, {n}}), "The direction subproblem is out of range.");
  }
  simplex.run(200 + 30 * std::min(program_.rows.rows(), 4 * n));
  last_ = simplex.basis();
  return certify(simplex.point(), simplex.multipliers());
}

Direction DirectionSolver::solve(const RowsView& gradients, const VectorView& offsets,
                                 const Region& steps) {
  // A program with more goals than this, or than 4n, comes from the terms of a maximum. Few of them
  // bind, so the dual simplex method alone is far quicker than a factorization of all.
  constexpr Index kMostGoals = 200;
  program_.load(gradients, offsets, steps);
  if (offsets.size() > std::max(kMostGoals, 4 * gradients.cols())) return program_.solve();
  if (std::optional<Direction> known = program_.reuse_basis()) return std::move(*known);
  const auto [point, multipliers] = approximate_(program_.sparse_form());
  const Index rows = offsets.size() + steps.rows().rows();
  require(multipliers.size() >= rows, "The approximate solution has the wrong size.");
  return program_.finish(point, multipliers.head(rows));
}

Vector farthest_step(const Vector& direction, const Region& steps) {
  DirectionProgram program;
  program.load(-direction.transpose(), Vector::Zero(1), steps);
  return program.solve().step;
}

Vector largest_falls(const RowsView& gradients, const Region& steps) {
  require(gradients.cols() == steps.dimension(), "The dimensions differ.");
  Vector falls = Vector::Zero(gradients.rows());
  DirectionProgram program;
  for (Index l = 0; l < gradients.rows(); ++l) {
    if (steps.rows().rows() == 0) {  // In a box, each variable goes to its better end.
      for (Index j = 0; j < gradients.cols(); ++j) {
        const double slope = gradients(l, j);
        falls[l] -= slope * (slope > 0.0 ? steps.lower() : steps.upper())[j];
      }
      continue;
    }
    program.load(gradients.middleRows(l, 1), Vector::Zero(1), steps);
    falls[l] = program.solve().omega;
  }
  return falls;
}

}  // namespace paretrust
