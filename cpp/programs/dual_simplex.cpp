#include "programs/dual_simplex.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>
#include "support/linalg.hpp"

namespace paretrust {
namespace {

/// A sum counts as zero below this share of its terms' sizes, so that no row's units matter.
constexpr double kCancelled = 1e-14;
constexpr double kSmallestPivot = 1e-11;

Index position_in(const Indices& items, Index item) {
  return std::find(items.begin(), items.end(), item) - items.begin();
}

}  // namespace

bool DualSimplex::start(SimplexBasis basis) {
  basis_ = std::move(basis);
  if (!factorize() || weights_.minCoeff() < 0.0) return false;
  // A variable that the active rows leave free goes where it helps the other rows.
  const Vector others = program_.rows.colwise().sum();
  point_ = Vector::Zero(costs_.size());
  for (Index j = 0; j + 1 < costs_.size(); ++j) {
    const double cost = costs_[j] != 0.0 ? costs_[j] : others[j];
    point_[j] = cost > 0.0 ? program_.lower[j] : program_.upper[j];
  }
  update_point();
  return true;
}

bool DualSimplex::factorize() {
  active_ = rows_of(program_.rows, basis_.rows).transpose();
  factor_ = Lu(rows_of<Matrix>(active_, basis_.variables));
  const Index beta = position_in(basis_.variables, active_.rows() - 1);
  weights_ = factor_.solve(Vector(-Vector::Unit(count(basis_.rows), beta)));
  costs_ = times(active_, weights_);
  return weights_.allFinite();
}

void DualSimplex::update_point() {
  for (const Index j : basis_.variables) point_[j] = 0.0;
  // The second pass refines the first, which rows of very different sizes need.
  for (int pass = 0; pass < 2; ++pass) {
    const Vector rest =
        entries_of(program_.limits, basis_.rows) - times(active_.transpose(), point_);
    const Vector change = factor_.solve_transposed(rest);
    set_entries(point_, basis_.variables, entries_of(point_, basis_.variables) + change);
  }
}

void DualSimplex::run(Index most) {
  for (Index iteration = 0; iteration < most; ++iteration) {
    const Violation violation = pick_violation(iteration);
    if (violation.amount == 0.0) return;
    const SimplexBasis before = basis_;
    if (!pivot(violation)) return;
    if (!factorize()) {
      basis_ = before;
      factorize();
      return;
    }
    update_point();
  }
}

DualSimplex::Violation DualSimplex::pick_violation(Index iteration) const {
  Violation worst;
  double worst_score = 0.0;
  const auto consider = [&](Index row, Index variable, double amount) {
    // Degenerate pivots can cycle under any fixed rule; late in a run the rule keeps changing.
    const auto seed = static_cast<double>((iteration + 1) * (row + 7 * variable + 11));
    const bool late = iteration > 20 + 3 * program_.rows.rows();
    const double score = late ? 1.5 + std::sin(seed) : amount;
    if (score <= worst_score) return;
    worst_score = score;
    worst = {row, variable, amount, {}};
  };
  const Vector sizes = point_.cwiseAbs();
  for (Index i = 0; i < program_.rows.rows(); ++i) {
    const double excess = program_.rows.row(i).dot(point_) - program_.limits[i];
    if (excess <= 0.0 || position_in(basis_.rows, i) < count(basis_.rows)) continue;
    if (excess > 10.0 * kCancelled * program_.rows.row(i).cwiseAbs().dot(sizes)) {
      consider(i, -1, excess);
    }
  }
  for (const Index j : basis_.variables) {
    if (j + 1 == point_.size()) continue;
    const double excess = std::max(point_[j] - program_.upper[j], program_.lower[j] - point_[j]);
    if (excess > kCancelled * sizes[j]) consider(-1, j, excess);
  }
  if (worst.row >= 0) worst.normal = program_.rows.row(worst.row);
  if (const Index j = worst.variable; j >= 0) {
    worst.normal = (point_[j] > program_.upper[j] ? 1.0 : -1.0) * Vector::Unit(point_.size(), j);
  }
  return worst;
}

bool DualSimplex::pivot(const Violation& violation) {
  // Raising the violation's multiplier by θ changes the others, and the costs, at these rates.
  const Vector weight_rates = factor_.solve(-entries_of(violation.normal, basis_.variables));
  Vector cost_rates = violation.normal + times(active_, weight_rates);
  const Vector terms =
      violation.normal.cwiseAbs() + times(Matrix(active_.cwiseAbs()), weight_rates.cwiseAbs());
  for (const Index j : basis_.variables) cost_rates[j] = 0.0;

  double limit = kInfinity;
  Index leaving = -1;
  for (Index i = 0; i < weight_rates.size(); ++i) {
    if (weight_rates[i] >= -kCancelled * weight_rates.cwiseAbs().maxCoeff()) continue;
    if (const double theta = std::max(weights_[i], 0.0) / -weight_rates[i]; theta < limit) {
      limit = theta;
      leaving = i;
    }
  }
  std::vector<std::tuple<double, double, Index>> crossings;
  for (Index j = 0; j + 1 < point_.size(); ++j) {
    const double other = point_[j] == program_.lower[j] ? program_.upper[j] : program_.lower[j];
    const double relief = cost_rates[j] * (point_[j] - other);
    if (relief <= 0.0 || std::abs(cost_rates[j]) <= kSmallestPivot * terms[j]) continue;
    const double theta = std::max(0.0, -costs_[j] / cost_rates[j]);
    if (theta <= limit) crossings.emplace_back(theta, -relief, j);
  }
  std::sort(crossings.begin(), crossings.end());

  // A variable whose cost changes sign jumps to its other bound, until the violation is used up.
  double remaining = violation.amount;
  Index entering = -1;
  for (const auto& [theta, change, j] : crossings) {
    remaining += change;
    if (remaining <= 0.0 || (leaving < 0 && j == std::get<2>(crossings.back()))) {
      entering = j;
      break;
    }
    point_[j] = point_[j] == program_.lower[j] ? program_.upper[j] : program_.lower[j];
  }
  if (entering < 0 && leaving < 0) return false;

  if (entering >= 0) {
    basis_.variables.push_back(entering);
  } else {
    basis_.rows.erase(basis_.rows.begin() + leaving);
  }
  if (const Index j = violation.variable; j >= 0) {
    point_[j] = std::clamp(point_[j], program_.lower[j], program_.upper[j]);
    basis_.variables.erase(basis_.variables.begin() + position_in(basis_.variables, j));
  } else {
    basis_.rows.push_back(violation.row);
  }
  return true;
}

Vector DualSimplex::multipliers() const {
  Vector all = Vector::Zero(program_.rows.rows());
  set_entries(all, basis_.rows, weights_.cwiseMax(0.0));
  return all;
}

}  // namespace paretrust
