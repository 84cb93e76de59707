#include "rbf/secants.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace paretrust {
namespace {

/// So many of the latest pairs choose the diagonal's power, and the sign of the curvature.
constexpr Index kJudges = 4;
/// Two pairs are made conjugate if sᵢᵀyⱼ and sⱼᵀyᵢ agree to this share, as on a quadratic they do.
constexpr double kAsymmetry = 0.2;
/// A step that keeps less than this share of its curvature lay in the span of the earlier ones.
constexpr double kLeastNew = 0.01;
/// An update divides by a product of two vectors. Below this cosine, it would be mostly error.
constexpr double kLeastCosine = 1e-2;
/// The diagonal's entries stay within a factor e to this power of their mean.
constexpr double kWidestSpread = 16.0;
/// A pair that is this much stiffer than the latest would leave only its rounding in the matrix.
constexpr double kStiffest = 1e12;

}  // namespace

void Secants::add(const Vector& s, const Vector& y) {
  const double curvature = s.dot(y);
  Pair pair{s, y, s, y, Eigen::Array3d::Zero()};
  if (!pairs_.empty() && curvature != 0.0) {
    const Eigen::ArrayXd root = (0.5 * log_diagonal()).exp();
    Eigen::ArrayXd steps = s.array().square();
    Eigen::ArrayXd changes = (y.array() / curvature).square();
    for (double& misfit : pair.misfits) {
      misfit = std::log(steps.sum() * changes.sum());
      steps *= root;
      changes /= root;
    }
  }
  for (Index i = std::max<Index>(count(pairs_) - 2, 0); i < count(pairs_); ++i) {
    const Pair& earlier = pairs_[i];
    const double own = earlier.conjugate_s.dot(earlier.conjugate_y);
    const double one = earlier.conjugate_s.dot(y) / own;
    const double other = earlier.conjugate_y.dot(s) / own;
    if (!(std::abs(one - other) < kAsymmetry * std::sqrt(curvature / own))) continue;
    pair.conjugate_s -= 0.5 * (one + other) * earlier.conjugate_s;
    pair.conjugate_y -= 0.5 * (one + other) * earlier.conjugate_y;
  }
  if (!(pair.conjugate_s.dot(pair.conjugate_y) / curvature > kLeastNew)) {
    pair.conjugate_s = s;
    pair.conjugate_y = y;
  }
  pairs_.push_back(std::move(pair));
  if (count(pairs_) > memory_) pairs_.pop_front();
}

double Secants::sign() const {
  bool upwards = !pairs_.empty();
  bool downwards = upwards;
  for (Index i = std::max<Index>(count(pairs_) - kJudges, 0); i < count(pairs_); ++i) {
    const Pair& pair = pairs_[i];
    const double least = kLeastCosine * pair.s.cwiseAbs().dot(pair.y.cwiseAbs());
    upwards &= pair.s.dot(pair.y) > least;
    downwards &= pair.s.dot(pair.y) < -least;
  }
  return static_cast<double>(upwards) - static_cast<double>(downwards);
}

/// D = √(Σy²/Σs²) minimizes Σ‖D^½ s − D^-½ y‖². It is exact for a sum of parabolas, and follows
/// any change of the variables' units. Its logarithm is returned, with a mean of zero.
Eigen::ArrayXd Secants::log_diagonal() const {
  const Index n = pairs_.back().s.size();
  Eigen::ArrayXd steps = Eigen::ArrayXd::Zero(n);
  Eigen::ArrayXd changes = Eigen::ArrayXd::Zero(n);
  for (const Pair& pair : pairs_) {
    const double curvature = std::abs(pair.s.dot(pair.y));
    if (!(curvature > 0.0)) continue;
    steps += pair.s.array() * (pair.s.array() / curvature);
    changes += pair.y.array() * (pair.y.array() / curvature);
  }
  const Eigen::ArrayXd logs = 0.5 * (changes.log() - steps.log());
  const Eigen::Array<bool, Eigen::Dynamic, 1> known = logs.isFinite();
  const double mean = known.select(logs, 0.0).sum() / std::max(1.0, known.cast<double>().sum());
  return known.select(logs - mean, 0.0).max(-kWidestSpread).min(kWidestSpread);
}

/// Where variables are coupled, few steps give a diagonal that is worse than none. So it is raised
/// to the power 0, ½ or 1: whichever would have predicted the latest pairs best.
Eigen::ArrayXd Secants::diagonal() const {
  Eigen::Array3d misfits = Eigen::Array3d::Zero();
  for (Index i = std::max<Index>(count(pairs_) - kJudges, 0); i < count(pairs_); ++i) {
    if (pairs_[i].misfits.allFinite()) misfits += pairs_[i].misfits;
  }
  Index best = 0;
  misfits.minCoeff(&best);
  if (best == 0) return Eigen::ArrayXd::Ones(pairs_.back().s.size());
  return (0.5 * static_cast<double>(best) * log_diagonal()).exp();
}

LowRankMatrix Secants::definite(double sign, const Vector& responds, bool cautious) const {
  const Eigen::ArrayXd shape = diagonal();
  const auto stiffness = [&](const Vector& s, const Vector& y) {
    return sign * (y.array() * (y.array() / s.dot(y)) / shape).sum();
  };
  const Vector& s = pairs_.back().conjugate_s;
  const Vector& y = pairs_.back().conjugate_y;
  const double latest = stiffness(s, y);
  const double multiple = cautious ? latest : sign * s.dot(y) / (s.array().square() * shape).sum();
  LowRankMatrix upwards((multiple * shape * responds.array()).matrix(), 2 * count(pairs_));
  for (const Pair& pair : pairs_) {
    const double own = stiffness(pair.conjugate_s, pair.conjugate_y);
    if (own < kStiffest * latest) upwards.bfgs(pair.conjugate_s, sign * pair.conjugate_y, 0.0);
  }
  if (sign > 0.0) return upwards;
  LowRankMatrix downwards(Vector::Zero(s.size()), upwards.rank());
  downwards.add(upwards, -1.0);
  return downwards;
}

LowRankMatrix Secants::indefinite() const {
  LowRankMatrix hessian(Vector::Zero(pairs_.back().s.size()), count(pairs_));
  for (const Pair& pair : pairs_) {
    const Vector miss = pair.y - hessian.times(pair.s);
    const double along = miss.dot(pair.s);
    const double length = pair.s.norm();
    if (!(miss.norm() > 1e-8 * pair.y.norm())) continue;
    if (std::abs(along) > kLeastCosine * miss.norm() * length) {
      hessian.add(miss, 1.0 / along);
      continue;
    }
    // Powell's symmetric update, usᵀ + suᵀ, meets the secant equation with the least change.
    const Vector u = miss - 0.5 * along / (length * length) * pair.s;
    const double weight = 0.5 * u.norm() / length;
    hessian.add(u.normalized() + pair.s / length, weight);
    hessian.add(u.normalized() - pair.s / length, -weight);
  }
  return hessian;
}

}  // namespace paretrust
