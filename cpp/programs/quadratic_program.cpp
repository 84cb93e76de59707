#include "programs/quadratic_program.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "support/linalg.hpp"
#include "support/triangular.hpp"

namespace paretrust {
namespace {

Vector row_excess(const QuadraticProgram& program, const QuadraticSolution& at) {
  Vector excess =
      -program.limits - program.shares.col(0) * at.levels[0] - program.shares.col(1) * at.levels[1];
  add_times(excess, 1.0, program.rows, at.step);
  return excess;
}

/// The minimizer with the rows `active` as equalities and the variables on their `sides`.
QuadraticSolution solve_on_face(const QuadraticProgram& program, const Indices& active,
                                const Eigen::ArrayXd& sides) {
  const Index n = sides.size();
  Vector held(n);
  Vector mobility(n);
  for (Index j = 0; j < n; ++j) {
    held[j] = sides[j] < 0.0 ? program.lower[j] : sides[j] > 0.0 ? program.upper[j] : 0.0;
    mobility[j] = sides[j] == 0.0 ? 1.0 / program.hessian.base()[j] : 0.0;
  }
  NewtonSystem system(program, active);
  system.factorize(mobility, Vector::Zero(count(active)));
  Vector room = program.limits;
  add_times(room, -1.0, program.rows, held);
  Vector pull = program.curved(held);
  pull = -pull;
  QuadraticSolution result =
      system.solve(std::move(pull), entries_of(room, active), {1.0, program.penalty});
  result.step += held;
  set_entries(room.setZero(), active, result.multipliers);
  result.multipliers = std::move(room);
  return result;
}

/// The primal–dual active-set method. Returns whether `solution` now meets the KKT conditions.
bool correct_active_set(const QuadraticProgram& program, QuadraticSolution& solution) {
  constexpr int kMostCorrections = 12;
  constexpr double kSlack = 1e-13;
  const Index m = program.rows.rows();
  Eigen::ArrayXd sides = solution.sides;
  Indices active;
  active.reserve(m);
  for (Index i = 0; i < m; ++i) {
    if (solution.multipliers[i] > 0.0) active.push_back(i);
  }
  for (int round = 0; round < kMostCorrections; ++round) {
    if (count(active) > (sides == 0.0).count() + 2) return false;
    QuadraticSolution face = solve_on_face(program, active, sides);
    const Vector excess = row_excess(program, face);
    Indices next;
    next.reserve(m);
    for (Index i = 0, place = 0; i < m; ++i) {
      const bool binds = place < count(active) && active[place] == i;
      place += binds ? 1 : 0;
      if (!std::isfinite(excess[i]) || (binds && std::abs(excess[i]) > 1e-10)) return false;
      if (binds ? face.multipliers[i] >= 0.0 : excess[i] > kSlack) next.push_back(i);
    }
    bool settled = next == active;
    active = std::move(next);

    Vector push = program.curved(face.step);
    add_times(push, 1.0, program.rows.transpose(), face.multipliers);
    for (Index j = 0; j < sides.size(); ++j) {
      const double side = sides[j];
      if (side != 0.0 && side * push[j] > kSlack) sides[j] = 0.0;
      if (side == 0.0 && face.step[j] > program.upper[j] + kSlack) sides[j] = 1.0;
      if (side == 0.0 && face.step[j] < program.lower[j] - kSlack) sides[j] = -1.0;
      settled = settled && sides[j] == side;
    }
    if (settled) {
      face.sides = std::move(sides);
      solution = std::move(face);
      return true;
    }
  }
  return false;
}

/// Up to `most` rows that are not yet `used` and whose excess is above `least`, the largest first.
/// Only those count whose neighbours have no more: the rows of a sampled curve are nearly equal,
/// and one of each peak is enough, as in Remez's exchange algorithm.
Indices peaks(Vector excess, const Indices& used, double least, Index most) {
  for (const Index i : used) excess[i] = -kInfinity;
  Indices found;
  for (Index i = 0, m = excess.size(); i < m; ++i) {
    const bool peak =
        excess[i] >= excess[std::max<Index>(i - 1, 0)] && (i + 1 == m || excess[i] > excess[i + 1]);
    if (peak && excess[i] > least) found.push_back(i);
  }
  std::stable_sort(found.begin(), found.end(),
                   [&](Index i, Index j) { return excess[i] > excess[j]; });
  found.resize(std::min(most, count(found)));
  return found;
}

/// The interior-point solution, on the rows that bind in `guess` and those that turn out broken.
QuadraticSolution solve_with_few_rows(const QuadraticProgram& program,
                                      const QuadraticSolution& guess) {
  // After so many rounds no row is dropped any more, so that the exchange cannot cycle.
  constexpr int kRoundsWithDrops = 12;
  const Index m = program.rows.rows();
  const Index batch = 2 * program.lower.size() + 20;
  Indices used(std::min(m, batch));
  std::iota(used.begin(), used.end(), 0);
  if (m <= batch) return interior_point(program, used);

  Index first_goal = 0;
  program.shares.col(0).maxCoeff(&first_goal);
  const auto binding = [&](const Vector& multipliers) {
    Indices rows{first_goal, m - 1};
    for (Index i = 0; i + 1 < multipliers.size() && count(rows) < batch; ++i) {
      if (multipliers[i] > 0.0 && i != first_goal) rows.push_back(i);
    }
    return rows;
  };
  used = binding(guess.multipliers);
  Indices added = peaks(-program.limits, used, -kInfinity, batch);
  for (int round = 0;; ++round) {
    used.insert(used.end(), added.begin(), added.end());
    QuadraticSolution result = interior_point(program, used);
    const Vector excess = row_excess(program, result);
    if (excess.allFinite()) added = peaks(excess, used, 1e-11, batch);
    if (!excess.allFinite() || added.empty()) return result;
    if (round < kRoundsWithDrops) used = binding(result.multipliers);
  }
}

}  // namespace

QuadraticProgram::QuadraticProgram(Index count, const Vector& lower_ends, const Vector& upper_ends)
    : rows(RowMatrix::Zero(count + 1, lower_ends.size())),
      shares(Eigen::MatrixX2d::Zero(count + 1, 2)),
      limits(Vector::Zero(count + 1)),
      lower(lower_ends),
      upper(upper_ends) {
  shares(count, 1) = 1.0;
}

Vector QuadraticProgram::curved(const Vector& d) const {
  Vector result = hessian.times(d);
  if (dense.size() > 0) add_times(result, 1.0, dense, d);
  return result;
}

NewtonSystem::NewtonSystem(const QuadraticProgram& program, const Indices& rows)
    : dense_(program.dense),
      rank_(program.hessian.rank()),
      columns_(program.lower.size(), rank_ + count(rows)),
      frame_(Matrix::Zero(columns_.cols() + 2, columns_.cols() + 2)) {
  const Index size = columns_.cols();
  columns_.leftCols(rank_) = program.hessian.factors();
  frame_.diagonal().head(rank_) = program.hessian.signs();
  for (Index i = 0; i < count(rows); ++i) {
    columns_.col(rank_ + i) = program.rows.row(rows[i]);
    frame_.block<1, 2>(rank_ + i, size) = program.shares.row(rows[i]);
    frame_.block<2, 1>(size, rank_ + i) = program.shares.row(rows[i]);
  }
}

void NewtonSystem::factorize(const Vector& mobility, const Vector& softness) {
  const Index size = columns_.cols();
  mobility_ = mobility;
  if (dense_.size() > 0) {
    mobility_ = mobility.cwiseSqrt();
    root_.noalias() = mobility_.asDiagonal() * dense_ * mobility_.asDiagonal();
    root_.diagonal().array() += 1.0;
    if (!cholesky_in_place(root_)) root_.setConstant(std::nan(""));
  }
  moved_columns_ = columns_;
  move(moved_columns_);
  Matrix system = frame_;
  add_product(system.topLeftCorner(size, size), 1.0, columns_.transpose(), moved_columns_);
  system.diagonal().segment(rank_, size - rank_) += softness;
  factor_ = Lu(std::move(system));
}

void NewtonSystem::move(Eigen::Ref<Matrix> forces) const {
  const auto scale = [&] {
    for (Index j = 0; j < forces.cols(); ++j) forces.col(j).array() *= mobility_.array();
  };
  scale();
  if (dense_.size() == 0) return;
  solve_lower(root_, forces);
  solve_upper(root_.transpose(), forces);
  scale();
}

QuadraticSolution NewtonSystem::solve(Vector for_step, const Vector& for_rows,
                                      const Eigen::Vector2d& for_levels) const {
  const Index size = columns_.cols();
  move(for_step);
  Vector right = Vector::Zero(size + 2);
  add_times(right.head(size), 1.0, columns_.transpose(), for_step);
  right.segment(rank_, size - rank_) -= for_rows;
  right.tail<2>() = for_levels;
  const Vector unknowns = factor_.solve(right);
  add_times(for_step, -1.0, moved_columns_, unknowns.head(size));
  return {std::move(for_step), unknowns.tail<2>(), unknowns.segment(rank_, size - rank_), {}};
}

QuadraticSolution solve_quadratic(const QuadraticProgram& program, const QuadraticSolution& guess) {
  QuadraticSolution solution = guess;
  if (guess.sides.size() == 0) {
    solution.sides = Eigen::ArrayXd::Zero(program.lower.size());
    solution.multipliers = program.shares.col(0);
    solution.multipliers.tail<1>().setOnes();
  }
  if (!correct_active_set(program, solution)) {
    solution = solve_with_few_rows(program, guess);
    correct_active_set(program, solution);
  }
  solution.step = solution.step.cwiseMax(program.lower).cwiseMin(program.upper);
  return solution;
}

}  // namespace paretrust
