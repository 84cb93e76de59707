#include "steps/sqp_curvature.hpp"

#include <algorithm>
#include <cmath>

#include "support/linalg.hpp"

namespace paretrust {
namespace {

/// Each pair adds two unknowns to every Newton system, and more saved no iterations.
constexpr Index kSqpMemory = 10;
/// Gradients and the region have size 1, so a direction this flat is followed to the edge.
constexpr double kFlattest = 1e-6;

/// In so few variables a dense matrix is as quick as a limited memory, and rounds less.
constexpr Index kAlwaysDense = 50;
/// Each factor of a guess adds an unknown to every Newton system too.
constexpr Index kMostGuessedRank = 250;

/// Powell's damped update, which keeps the matrix positive definite.
void damped_bfgs(Matrix& matrix, const Vector& s, const Vector& y) {
  const Vector image = times(matrix, s);
  const double before = s.dot(image);
  if (!(before > 0.0)) return;
  const double share = s.dot(y) < 0.2 * before ? 0.8 * before / (before - s.dot(y)) : 1.0;
  const Vector damped = share * y + (1.0 - share) * image;
  add_outer(matrix, 1.0 / s.dot(damped), damped, damped);
  add_outer(matrix, -1.0 / before, image, image);
}

}  // namespace

void SqpCurvature::add_guess(const Matrix& hessian) {
  if (hessian.size() == 0 || !hessian.allFinite()) return;
  if (dense_.size() == 0) dense_ = kFlattest * Matrix::Identity(n_, n_);
  dense_ += hessian;
}

void SqpCurvature::add_guess(double weight, const LowRankMatrix* hessian) {
  if (hessian == nullptr || !(weight > 0.0)) return;
  if (dense_.size() > 0 || n_ <= std::max(kAlwaysDense, hessian->rank())) {
    add_guess(weight * hessian->dense());
  } else if (start_.rank() + hessian->rank() <= kMostGuessedRank) {
    if (start_.base().size() == 0) start_ = LowRankMatrix(Vector::Zero(n_), hessian->rank());
    start_.add(*hessian, weight);
    base_ = 0.0;
  }
}

void SqpCurvature::update(Vector s, Vector y) {
  y = (s.array() != 0.0).select(y, 0.0);
  const double curvature = s.dot(y) / s.squaredNorm();
  if (!std::isfinite(curvature)) return;
  if (dense_.size() > 0) {
    damped_bfgs(dense_, s, y);
  } else if (curvature > 1e-3 * y.norm() / s.norm()) {
    // The multiple of the identity stands for the curvature that the guesses leave unexplained.
    const double guessed = start_.base().size() > 0 ? start_.form(s) / s.squaredNorm() : 0.0;
    base_ = std::clamp(curvature - guessed, 1e-9, 1e12);
    pairs_.emplace_back(std::move(s), std::move(y));
    if (count(pairs_) > kSqpMemory) pairs_.pop_front();
  } else {
    // Where the models are flat or concave, longer steps are right.
    base_ = std::max(0.1 * base_, 1e-9);
    if (!pairs_.empty()) pairs_.pop_front();
  }
}

void SqpCurvature::put_into(QuadraticProgram& program) const {
  if (dense_.size() > 0) {
    program.dense = dense_;
    if (start_.base().size() > 0) program.dense += start_.dense();
    program.hessian = LowRankMatrix(1e-12 * dense_.diagonal().array().abs() + 1e-9, 0);
    return;
  }
  program.hessian = LowRankMatrix(Vector::Constant(n_, std::max(base_, 1e-9)), 2 * count(pairs_));
  if (start_.base().size() > 0) program.hessian.add(start_, 1.0);
  for (const auto& [step, change] : pairs_) program.hessian.bfgs(step, change, 1e-6);
}

}  // namespace paretrust
