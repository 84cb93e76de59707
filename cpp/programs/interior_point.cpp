#include <algorithm>
#include <cmath>

#include "programs/quadratic_program.hpp"
#include "support/linalg.hpp"

namespace paretrust {
namespace {

/// Slacks and duals hold the rows, then the lower bounds, then the upper bounds.
struct InteriorIterate {
  Vector step;
  Eigen::Vector2d levels;
  Eigen::ArrayXd slacks;
  Eigen::ArrayXd duals;
};

/// The longest move, up to 1, that keeps slacks and duals at least the share 1 − `reach` of now.
double interior_length(const InteriorIterate& at, const InteriorIterate& move, double reach) {
  const double fastest = (-move.slacks / at.slacks).max(-move.duals / at.duals).maxCoeff();
  return fastest > reach ? reach / fastest : 1.0;
}

class InteriorMethod {
 public:
  InteriorMethod(const QuadraticProgram& program, const Indices& rows)
      : program_(program),
        rows_(rows_of(program.rows, rows)),
        shares_(rows_of<Eigen::MatrixX2d>(program.shares, rows)),
        limits_(entries_of(program.limits, rows)),
        system_(program, rows),
        n_(program.lower.size()),
        m_(count(rows)) {
    at_.step = Vector::Zero(n_);
    at_.levels.setZero();
    at_.slacks = room().max(1.0);
    at_.duals = 1.0 / at_.slacks;
    // The multipliers of the rows that share v add up to the penalty; most is on −v ≤ 0.
    const Index last = std::find(rows.begin(), rows.end(), program.rows.rows() - 1) - rows.begin();
    at_.duals[last] = program.penalty;
    at_.slacks[last] = 1.0 / program.penalty;
  }

  const InteriorIterate& run() {
    constexpr int kMostIterations = 50;
    for (int iteration = 0; iteration < kMostIterations; ++iteration) {
      const Eigen::ArrayXd products = at_.slacks * at_.duals;
      const Eigen::ArrayXd mismatch = room() - at_.slacks;
      const double objective = std::abs(at_.levels[0]) + program_.penalty * std::abs(at_.levels[1]);
      const double feasible = (mismatch.abs() / at_.slacks.max(1.0)).maxCoeff();
      if (products.sum() <= 1e-9 * objective + 1e-17 && feasible <= 1e-11) break;

      const Eigen::ArrayXd stiffness = at_.duals / at_.slacks;
      system_.factorize(
          1.0 / (program_.hessian.base().array() + stiffness.segment(m_, n_) + stiffness.tail(n_)),
          1.0 / stiffness.head(m_));
      const InteriorIterate probe = newton(-products, mismatch);
      const double reach = interior_length(at_, probe, 1.0);
      const double left =
          ((at_.slacks + reach * probe.slacks) * (at_.duals + reach * probe.duals)).sum();
      const double target = std::pow(left / products.sum(), 3) * products.mean();
      const InteriorIterate move =
          newton(target - products - reach * probe.slacks * probe.duals, mismatch);
      if (!move.slacks.allFinite() || !move.duals.allFinite()) break;
      const double length = interior_length(at_, move, 0.995);
      at_.step += length * move.step;
      at_.levels += length * move.levels;
      at_.slacks += length * move.slacks;
      at_.duals += length * move.duals;
    }
    return at_;
  }

 private:
  Eigen::ArrayXd room() const {
    Vector result(m_ + 2 * n_);
    result << limits_ - times(rows_, at_.step) + times(shares_, at_.levels),
        at_.step - program_.lower, program_.upper - at_.step;
    return result;
  }

  /// Newton's move that changes the products slack·dual by `change` and removes all residuals.
  InteriorIterate newton(const Eigen::ArrayXd& change, const Eigen::ArrayXd& mismatch) const {
    const Eigen::ArrayXd pull = (change - at_.duals * mismatch) / at_.slacks;
    const Vector pushed = at_.duals + pull;
    const Vector y = at_.duals.head(m_);
    const QuadraticSolution solved =
        system_.solve(pushed.segment(m_, n_) - pushed.tail(n_) - program_.curved(at_.step) -
                          times(rows_.transpose(), y),
                      mismatch.head(m_) - change.head(m_) / y.array(),
                      Eigen::Vector2d(1.0, program_.penalty) - times(shares_.transpose(), y));
    Vector freed(m_ + 2 * n_);
    freed << times(shares_, solved.levels) - times(rows_, solved.step), solved.step, -solved.step;
    InteriorIterate move{solved.step, solved.levels, mismatch + freed.array(), {}};
    move.duals = (change - at_.duals * move.slacks) / at_.slacks;
    move.duals.head(m_) = solved.multipliers;
    move.slacks.head(m_) =
        (change.head(m_) - at_.slacks.head(m_) * move.duals.head(m_)) / y.array();
    return move;
  }

  const QuadraticProgram& program_;
  RowMatrix rows_;
  Eigen::MatrixX2d shares_;
  Vector limits_;
  NewtonSystem system_;
  Index n_;
  Index m_;
  InteriorIterate at_;
};

}  // namespace

QuadraticSolution interior_point(const QuadraticProgram& program, const Indices& rows) {
  const Index n = program.lower.size();
  const Index m = count(rows);
  const InteriorIterate end = InteriorMethod(program, rows).run();
  const Eigen::ArrayXd binding = (end.duals > end.slacks).cast<double>();
  QuadraticSolution result{end.step, end.levels, Vector::Zero(program.rows.rows()),
                           binding.tail(n) - binding.segment(m, n)};
  set_entries(result.multipliers, rows, (end.duals * binding).head(m));
  return result;
}

}  // namespace paretrust
