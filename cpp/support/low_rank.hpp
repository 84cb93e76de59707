#pragma once

#include "support/arrays.hpp"

namespace paretrust {

/// A symmetric matrix diag(base) + Σ ±uⱼuⱼᵀ: a quasi-Newton Hessian in O(n · rank).
class LowRankMatrix {
 public:
  LowRankMatrix() = default;
  LowRankMatrix(Vector base, Index capacity);

  Index rank() const { return rank_; }
  const Vector& base() const { return base_; }
  auto factors() const { return factors_.leftCols(rank_); }
  auto signs() const { return signs_.head(rank_); }

  /// Adds weight · uuᵀ.
  void add(const Vector& u, double weight);
  /// Adds weight · other.
  void add(const LowRankMatrix& other, double weight);
  /// The BFGS update, after which it maps s to y. If their cosine is below `least`, that would
  /// need a negative or huge eigenvalue; then it only gets flatter along s.
  void bfgs(const Vector& s, const Vector& y, double least);

  Vector times(const Vector& v) const;
  /// vᵀHv.
  double form(const Vector& v) const;
  Vector diagonal() const;
  Matrix dense() const;
  double frobenius_bound() const { return base_.norm() + factors().squaredNorm(); }

 private:
  Vector base_;
  Matrix factors_;
  Vector signs_;
  Index rank_ = 0;
};

}  // namespace paretrust
