#include "steps/minimax.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "programs/quadratic_program.hpp"
#include "steps/sqp_curvature.hpp"
#include "support/linalg.hpp"

namespace paretrust {
namespace {

constexpr int kMostSqpIterations = 150;
/// A sum of squares falls fast if one iteration leaves at most this share of it.
constexpr double kFastFall = 0.8;
/// A line search that fails at this share of its step has met a kink, and learns it in place.
constexpr double kShortestAtKink = 1e-3;
constexpr Index kMostDenseAtKinks = 200;

/// Works in steps of the region's size, with each row divided by its gradient's length at the
/// start.
class Sqp {
 public:
  Sqp(const Surrogate& models, const Merit& goal, const Merit& limits, const Region& region,
      const Vector& start, bool kinks)
      : models_(models),
        region_(region),
        k_(count(goal.outputs)),
        m_(k_ + count(limits.outputs)),
        rows_{goal.outputs, Vector(m_), Vector(m_)},
        size_((region.upper() - start).cwiseMax(start - region.lower()).maxCoeff()),
        program_(m_ + region.rows().rows(), region.lower(), region.upper()),
        curvature_(start.size()),
        x_(start),
        kinks_(kinks) {
    rows_.outputs.insert(rows_.outputs.end(), limits.outputs.begin(), limits.outputs.end());
    rows_.levels << goal.levels, limits.levels;
    const RowMatrix gradients = rows_of(models.jacobian(start), rows_.outputs);
    const Eigen::ArrayXd lengths = size_ * row_lengths(gradients);
    const Eigen::ArrayXd ratios = lengths.head(k_) / goal.scales.array();
    // A term that is too flat to reach the largest one within the region does not set the unit.
    const Vector values = models.values(start);
    const Eigen::ArrayXd own = goal.terms(values);
    const auto counts = ratios > 0.0 && !(own + ratios < own.maxCoeff());
    double unit = counts.select(ratios, kInfinity).minCoeff();
    // Only a goal that is flat against the others has a smaller gradient than this.
    unit = unit < kInfinity ? std::max(unit, 1e-12 * ratios.maxCoeff()) : 1.0;
    rows_.scales << ratios.max(unit) * goal.scales.array(),
        lengths.tail(m_ - k_).max(1e-6 * size_ * limits.scales.array());
    program_.shares.col(0).head(k_) = unit / ratios.max(unit);
    program_.shares.col(1).segment(k_, m_ - k_).setOnes();
    program_.rows.middleRows(m_, region.rows().rows()) = region.rows();
    program_.rows.topRows(m_) = scaled(gradients);
    terms_ = terms_of(values);
    Vector multipliers = Vector::Zero(m_);
    multipliers.head(k_).setConstant(1.0 / static_cast<double>(k_));
    for (Index l = 0; l < m_; ++l) {
      GaussNewton own = models.gauss_newton(x_, rows_.outputs[l]);
      if (own.hessian.size() > 0) sums_.emplace_back(l, std::move(own));
    }
    restart_curvature(multipliers);
  }

  MinimaxSolution run(double tolerance) {
    const double first = level(terms_);
    std::vector<double> levels;
    for (int iteration = 0; iteration < kMostSqpIterations; ++iteration) {
      if (!terms_.allFinite() || !program_.rows.allFinite() || !(size_ > 0.0)) break;
      curvature_.put_into(program_);
      solution_ = solve_with(terms_);
      if (!solution_.step.allFinite()) break;
      price_ = std::max(price_, 2.0 * solution_.multipliers.segment(k_, m_ - k_).sum());
      const double promised = merit(terms_) - merit(terms_ + times(gradients(), solution_.step));
      levels.push_back(level(terms_));
      const double enough = tolerance * std::abs(first - levels.back());
      bool small = promised <= enough;
      if (kinks_) {
        // Along a kink one iteration may promise little although much is left, so several count.
        const Index span = x_.size() + 2;
        const bool stagnates =
            iteration >= span && levels[iteration - span] - levels.back() <= enough;
        small = stagnates || promised <= tolerance * enough;
      }
      if (!(promised > 0.0) || (small && violation(terms_) <= 1e-12)) break;
      if (!advance(promised)) break;
    }
    Vector weights = Vector::Constant(k_, 1.0 / static_cast<double>(k_));
    if (solution_.multipliers.size() > 0 && solution_.multipliers.head(k_).sum() > 0.0) {
      weights = solution_.multipliers.head(k_).cwiseProduct(program_.shares.col(0).head(k_));
    }
    return {x_, weights / weights.sum()};
  }

 private:
  RowsView gradients() const { return program_.rows.topRows(m_); }
  RowMatrix scaled(const RowMatrix& gradients) const {
    return (size_ * rows_.scales.cwiseInverse()).asDiagonal() * gradients;
  }

  Vector terms_of(const Vector& values) const {
    return values.allFinite() ? rows_.terms(values) : Vector::Constant(m_, kInfinity);
  }
  double level(const Vector& terms) const {
    return terms.head(k_).cwiseQuotient(program_.shares.col(0).head(k_)).maxCoeff();
  }
  double violation(const Vector& terms) const { return largest(terms.tail(m_ - k_)); }
  double merit(const Vector& terms) const { return level(terms) + price_ * violation(terms); }

  /// The quadratic program at x, for rows that have these values at d = 0.
  QuadraticSolution solve_with(const Vector& terms) {
    program_.lower = (region_.lower() - x_) / size_;
    program_.upper = (region_.upper() - x_) / size_;
    program_.limits.head(m_) = level(terms_) * program_.shares.col(0).head(m_) - terms;
    const Vector room = region_.limits() - times(region_.rows(), x_);
    program_.limits.segment(m_, room.size()) = room.cwiseMax(0.0) / size_;
    return solve_quadratic(program_, solution_);
  }

  /// x + d, exactly on a bound where d reaches it.
  Vector moved(const Vector& d) const {
    const Vector inside = region_.clip(x_ + size_ * d);
    return (d.array() <= program_.lower.array())
        .select(region_.lower(),
                (d.array() >= program_.upper.array()).select(region_.upper(), inside));
  }

  /// Searches along the step, bent by a second-order correction: near a solution the rows' own
  /// curvature would otherwise spoil every full step. Returns false if nothing is gained.
  bool advance(double promised) {
    const Vector d = solution_.step;
    std::optional<Vector> correction;
    const double before = merit(terms_);
    Vector beyond;
    for (double length = 1.0; length > (kinks_ ? kShortestAtKink : 1e-9);) {
      const Vector x = moved(correction ? Vector(length * (d + length * *correction)) : d);
      const Vector terms = terms_of(models_.values(x));
      const double gain = before - merit(terms);
      if (gain >= 0.1 * length * promised) return accept(x, terms, beyond);
      if (kinks_ && terms.allFinite()) beyond = x;
      if (!correction) {
        correction = Vector::Zero(d.size());
        if (terms.allFinite() && m_ > 1)
          *correction = solve_with(terms - times(gradients(), d)).step - d;
        if (correction->norm() <= d.norm() && correction->norm() > 0.0) continue;
        correction->setZero();
      }
      const double vertex = 0.5 * length * promised / (length * promised - gain);
      length *= std::isfinite(gain) ? std::clamp(vertex, 0.1, 0.5) : 0.5;
    }
    if (beyond.size() > 0) learn_from(beyond);
    return beyond.size() > 0;
  }

  /// Updates the BFGS matrix by the change of the gradients from the present point to `x`, and
  /// returns those at `x`.
  RowMatrix learn_from(const Vector& x) {
    const Vector multipliers = solution_.multipliers.head(m_);
    RowMatrix there = scaled(rows_of(models_.jacobian(x), rows_.outputs));
    const Vector before = times(gradients().transpose(), multipliers);
    curvature_.update((x - x_) / size_, times(there.transpose(), multipliers) - before);
    return there;
  }

  /// `beyond` is empty, or a rejected point that may lie across a kink. BFGS learns a kink as a
  /// large curvature, but only from a pair of gradients that straddles it.
  bool accept(const Vector& x, const Vector& terms, const Vector& beyond) {
    const Vector multipliers = solution_.multipliers.head(m_);
    const RowMatrix there = learn_from(x);
    if (beyond.size() > 0) learn_from(beyond);
    program_.rows.topRows(m_) = there;
    x_ = x;
    terms_ = terms;
    // Fletcher and Xu's hybrid: Gauss–Newton while a sum of squares falls fast. Where the residuals
    // stay large, the BFGS updates add their own curvature.
    bool falling = false;
    for (auto& [row, sum] : sums_) {
      const double earlier = sum.squares;
      sum = models_.gauss_newton(x_, rows_.outputs[row]);
      falling |= multipliers[row] > 0.0 && sum.squares <= kFastFall * earlier;
    }
    if (falling) restart_curvature(multipliers);
    return true;
  }

  /// Starts the BFGS matrix from what the models know of their rows' Hessians.
  void restart_curvature(const Vector& multipliers) {
    const Vector weights = size_ * size_ * multipliers.cwiseQuotient(rows_.scales);
    const Index n = x_.size();
    curvature_ = SqpCurvature(n);
    // A limited memory would forget the kinks.
    if (kinks_ && n <= kMostDenseAtKinks) curvature_.add_guess(0.1 * Matrix::Identity(n, n));
    for (Index l = 0; l < k_; ++l) {
      curvature_.add_guess(weights[l] * models_.convex_hessian(rows_.outputs[l]));
      curvature_.add_guess(weights[l], models_.quasi_newton(rows_.outputs[l]));
    }
    for (const auto& [row, sum] : sums_) {
      if (weights[row] > 0.0) curvature_.add_guess(weights[row] * sum.hessian);
    }
  }

  const Surrogate& models_;
  const Region& region_;
  Index k_;
  Index m_;
  Merit rows_;
  double size_;
  QuadraticProgram program_;
  QuadraticSolution solution_;
  SqpCurvature curvature_;
  std::vector<std::pair<Index, GaussNewton>> sums_;  ///< The rows that are sums of squares.
  Vector x_;
  bool kinks_;
  Vector terms_;
  double price_ = 1.0;  ///< Of a violation in the merit; above the multipliers, so it is exact.
};

}  // namespace

MinimaxSolution minimize_largest(const Surrogate& models, const Merit& goal, const Merit& limits,
                                 const Region& region, const VectorView& start, double tolerance,
                                 bool kinks) {
  goal.check(models);
  limits.check(models);
  require(!goal.outputs.empty(), "There must be a goal.");
  require(start.size() == region.dimension() && start.size() > 0, "The dimensions differ.");
  require((region.upper() - region.lower()).allFinite(), "The region must be bounded.");
  return Sqp(models, goal, limits, region, region.clip(start), kinks).run(tolerance);
}

}  // namespace paretrust
