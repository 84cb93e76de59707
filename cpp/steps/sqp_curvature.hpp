#pragma once

#include <deque>
#include <utility>

#include "programs/quadratic_program.hpp"

namespace paretrust {

/// The BFGS matrix of the Lagrangian, from the steps and the changes of its gradient.
///
/// It is dense if the models have Hessians to start from, and otherwise has a limited memory.
class SqpCurvature {
 public:
  explicit SqpCurvature(Index n) : n_(n) {}

  /// Before the first update. An empty `hessian` adds nothing.
  void add_guess(const Matrix& hessian);
  /// The same for `weight` times a limited-memory Hessian, which may be null.
  void add_guess(double weight, const LowRankMatrix* hessian);
  void update(Vector s, Vector y);
  void put_into(QuadraticProgram& program) const;

 private:
  Index n_;
  double base_ = 1.0;
  std::deque<std::pair<Vector, Vector>> pairs_;
  Matrix dense_;
  LowRankMatrix start_;  ///< The sum of the limited-memory guesses; or empty.
};

}  // namespace paretrust
