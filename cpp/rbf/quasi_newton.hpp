#pragma once

#include "rbf/secants.hpp"
#include "rbf/surrogate.hpp"

namespace paretrust {

/// Quadratic models from exact gradients, each with a limited-memory quasi-Newton Hessian.
///
/// An output whose gradient is not finite learns nothing from that point.
class QuasiNewtonModel final : public Surrogate {
 public:
  /// The first `costs` outputs are to be minimized, and so get convex models. The others follow
  /// their curvature, whatever its sign.
  QuasiNewtonModel(Index dimension, Index outputs, Index costs);

  /// How many steps are remembered. It is fewer for many outputs, to bound the time and memory.
  Index memory() const { return memory_; }
  /// The standard deviations of the values. A change that they could explain shows no curvature.
  void set_noise(const VectorView& deviations);
  /// Learns from a point with these values and gradients, and keeps the centre.
  void observe(const VectorView& x, const VectorView& values, const RowsView& jacobian);
  /// Learns from the step to a new centre, and rebuilds the Hessians. Until curvature has been
  /// seen, it is guessed so that a cost's minimum lies `reach` away.
  void centre_on(const VectorView& x, const VectorView& values, const RowsView& jacobian,
                 double reach);

  Index dimension() const override { return centre_.size(); }
  Index outputs() const override { return values_.size(); }
  Vector values(const VectorView& x) const override;
  RowMatrix jacobian(const VectorView& x) const override;
  Vector hessian_bound(const Region& region) const override;
  const LowRankMatrix* quasi_newton(Index output) const override;

 private:
  struct Output {
    Secants secants;
    LowRankMatrix hessian;
    /// 1 for the variables that it has had a slope in. In the others it gets no curvature either.
    Vector responds;
    bool is_convex = false;
    bool has_moved = false;
  };

  /// `arrives` says that the point is the next centre, so that the curvature at its end matters.
  void learn(const VectorView& x, const VectorView& values, const RowsView& jacobian, bool arrives);
  void rebuild(Index output, double reach);

  Index costs_;
  Index memory_;
  Vector centre_;
  Vector values_;
  Vector noise_;
  RowMatrix gradients_;
  std::vector<Output> outputs_;
};

}  // namespace paretrust
