#include "programs/quadratic_program.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include "support/linalg.hpp"

namespace paretrust {
namespace {

Vector row_excess(const QuadraticProgram& program, const QuadraticSolution& at) {
  return times(program.rows, at.step) - times(program.shares, at.levels) - program.limits;
}

/// The minimizer with the rows `active` as equalities and the variables on their `sides`.
QuadraticSolution solve_on_face(const QuadraticProgram& program, const Indices& active,
                                const Eigen::ArrayXd& sides) {
  const Vector held = (sides < 0.0).select(program.lower, (sides > 0.0).select(program.upper, 0.0));
  NewtonSystem system(program, active);
  system.factorize((sides == 0.0).select(program.hessian.base().cwiseInverse(), 0.0),
                   Vector::Zero(count(active)));
  const Vector room = program.limits - times(program.rows, held);
  QuadraticSolution result =
      system.solve(-program.curved(held), entries_of(room, active), {1.0, program.penalty});
  result.step += held;
  result.sides = sides;
  Vector multipliers = Vector::Zero(program.rows.rows());
  set_entries(multipliers, active, result.multipliers);
  result.multipliers = multipliers;
  return result;
}

/// The primal–dual active-set method. Returns whether `solution` now meets the KKT conditions.
bool correct_active_set(const QuadraticProgram& program, QuadraticSolution& solution) {
  constexpr int kMostCorrections = 12;
  constexpr double kSlack = 1e-13;
  Eigen::ArrayXd sides = solution.sides;
  Eigen::Array<bool, Eigen::Dynamic, 1> binding = solution.multipliers.array() > 0.0;
  for (int round = 0; round < kMostCorrections; ++round) {
    Indices active;
    for (Index i = 0; i < binding.size(); ++i) {
      if (binding[i]) active.push_back(i);
    }
    if (count(active) > (sides == 0.0).count() + 2) return false;
    const QuadraticSolution face = solve_on_face(program, active, sides);
    const Eigen::ArrayXd excess = row_excess(program, face);
    if (!excess.allFinite() || largest(entries_of(excess, active).cwiseAbs()) > 1e-10) return false;

    const Eigen::ArrayXd d = face.step;
    const Eigen::ArrayXd push =
        program.curved(face.step) + times(program.rows.transpose(), face.multipliers);
    const Eigen::ArrayXd hit = (d > program.upper.array() + kSlack).cast<double>() -
                               (d < program.lower.array() - kSlack).cast<double>();
    const Eigen::ArrayXd next_sides =
        (sides == 0.0).select(hit, (sides * push > kSlack).select(0.0, sides));
    const Eigen::Array<bool, Eigen::Dynamic, 1> next_binding =
        binding.select(face.multipliers.array() >= 0.0, excess > kSlack);
    if ((next_sides == sides).all() && (next_binding == binding).all()) {
      solution = face;
      return true;
    }
    sides = next_sides;
    binding = next_binding;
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
    const Vector roots = mobility.cwiseSqrt();
    root_ = roots.asDiagonal() * dense_ * roots.asDiagonal();
    root_.diagonal().array() += 1.0;
    if (!cholesky_in_place(root_)) root_.setConstant(std::nan(""));
    invert_lower_in_place(root_);
    root_ *= roots.asDiagonal();
  }
  Matrix system = frame_;
  add_product(system.topLeftCorner(size, size), 1.0, columns_.transpose(), moved(columns_));
  system.diagonal().segment(rank_, size - rank_) += softness;
  factor_ = Lu(system);
}

Matrix NewtonSystem::moved(const Matrix& forces) const {
  if (dense_.size() == 0) return mobility_.asDiagonal() * forces;
  return product(root_.transpose(), product(root_, forces));
}

QuadraticSolution NewtonSystem::solve(const Vector& for_step, const Vector& for_rows,
                                      const Eigen::Vector2d& for_levels) const {
  const Index size = columns_.cols();
  const Vector free_step = moved(for_step);
  Vector right(size + 2);
  right << times(columns_.transpose(), free_step), for_levels;
  right.segment(rank_, size - rank_) -= for_rows;
  const Vector unknowns = factor_.solve(right);
  return {free_step - moved(times(columns_, unknowns.head(size))),
          unknowns.tail<2>(),
          unknowns.segment(rank_, size - rank_),
          {}};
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
