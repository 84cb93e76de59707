#include "support/low_rank.hpp"

#include <cmath>
#include <utility>
#include "support/linalg.hpp"

namespace paretrust {

LowRankMatrix::LowRankMatrix(Vector base, Index capacity)
    : base_(std::move(base)), factors_(base_.size(), capacity), signs_(capacity) {}

void LowRankMatrix::add(const Vector& u, double weight) {
  if (weight == 0.0 || !std::isfinite(weight * u.squaredNorm())) return;
  if (rank_ == factors_.cols()) {
    factors_.conservativeResize(Eigen::NoChange, 2 * rank_ + 2);
    signs_.conservativeResize(2 * rank_ + 2);
  }
  factors_.col(rank_) = std::sqrt(std::abs(weight)) * u;
  signs_[rank_++] = weight > 0.0 ? 1.0 : -1.0;
}

void LowRankMatrix::add(const LowRankMatrix& other, double weight) {
  base_ += weight * other.base_;
  for (Index j = 0; j < other.rank_; ++j) add(other.factors_.col(j), weight * other.signs_[j]);
}

void LowRankMatrix::bfgs(const Vector& s, const Vector& y, double least) {
  const Vector image = times(s);
  const double before = s.dot(image);
  const double wanted = s.dot(y);
  if (!(before > 0.0) || !std::isfinite(wanted)) return;
  if (wanted > least * s.norm() * y.norm()) {
    add(image, -1.0 / before);
    add(y, 1.0 / wanted);
  } else {
    add(image, -0.8 / before);
  }
}

Vector LowRankMatrix::times(const Vector& v) const {
  Vector result = base_.cwiseProduct(v);
  if (rank_ == 0) return result;
  const Vector weights = paretrust::times(factors().transpose(), v).cwiseProduct(signs());
  add_times(result, 1.0, factors(), weights);
  return result;
}

double LowRankMatrix::form(const Vector& v) const {
  const Vector products = paretrust::times(factors().transpose(), v);
  return base_.dot(v.cwiseAbs2()) + signs().dot(products.cwiseAbs2());
}

Vector LowRankMatrix::diagonal() const {
  Vector result = base_;
  for (Index j = 0; j < rank_; ++j) result += signs_[j] * factors_.col(j).cwiseAbs2();
  return result;
}

Matrix LowRankMatrix::dense() const {
  Matrix result = base_.asDiagonal();
  for (Index j = 0; j < rank_; ++j) {
    add_outer(result, signs_[j], factors_.col(j), factors_.col(j));
  }
  return result;
}

}  // namespace paretrust
