#pragma once

#include <deque>

#include "support/low_rank.hpp"

namespace paretrust {

/// One function's latest steps s, each with the change y of its gradient, and the quasi-Newton
/// Hessians that follow from them.
class Secants {
 public:
  explicit Secants(Index memory) : memory_(memory) {}

  bool empty() const { return pairs_.empty(); }
  void add(const Vector& s, const Vector& y);
  /// 1 if the function has curved upwards along all recent steps, −1 if downwards, and otherwise 0.
  double sign() const;

  /// `sign` times a positive semidefinite matrix, by BFGS updates of a learned diagonal.
  ///
  /// It has curvature only where `responds` is 1. In unexplored directions a `cautious` one assumes
  /// the larger curvatures that it has seen, and any other the mean.
  LowRankMatrix definite(double sign, const Vector& responds, bool cautious) const;
  /// A matrix of any inertia, by symmetric rank-one updates of zero.
  LowRankMatrix indefinite() const;

 private:
  struct Pair {
    Vector s, y;
    /// The same, less their parts along the two pairs before. BFGS keeps the secant equations of
    /// conjugate steps, which otherwise only exact line searches give (Vlček and Lukšan).
    Vector conjugate_s, conjugate_y;
    /// How badly the pair fits each power of the diagonal that the earlier pairs had suggested.
    Eigen::Array3d misfits;
  };

  Eigen::ArrayXd log_diagonal() const;
  Eigen::ArrayXd diagonal() const;

  Index memory_;
  std::deque<Pair> pairs_;
};

}  // namespace paretrust
