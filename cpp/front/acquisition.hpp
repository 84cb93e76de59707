#pragma once

#include <vector>

#include "front/cheap_part.hpp"
#include "front/hypervolume_improvement.hpp"
#include "process/gaussian_process.hpp"

namespace paretrust {

/// What a point is worth. As a surrogate, its first output is minus the logarithm of the expected
/// gain, and the others are the constraints, each made stricter by some of its likely error.
class Acquisition final : public Surrogate {
 public:
  struct Rating {
    double log_gain = 0;
    /// Each is met where it is at most zero.
    std::vector<Estimate> limits;
  };

  /// There is one model per objective and constraint; it is null for a cheap one. The gain is in
  /// objectives scaled to (value - ideal) / range. `blur` is the least deviation there; it smooths
  /// the gain where the objectives are known exactly.
  Acquisition(const CheapPart& cheap, std::vector<GaussianProcess*> models,
              HypervolumeImprovement gain, Vector ideal, Vector range, double blur);

  Rating rate(const Vector& x) const;

  /// By how many deviations the modelled constraints are made stricter.
  void set_caution(double caution) { caution_ = caution; }

  Index dimension() const override { return cheap_.region.dimension(); }
  Index outputs() const override { return 1 + count(models_) - ideal_.size(); }
  Vector values(const VectorView& x) const override;
  RowMatrix jacobian(const VectorView& x) const override;
  Vector hessian_bound(const Region& /*region*/) const override {
    return Vector::Constant(outputs(), kInfinity);
  }

 private:
  void estimate(const Vector& x) const;

  const CheapPart& cheap_;
  std::vector<GaussianProcess*> models_;
  Vector ideal_, range_;
  Vector blur_, zero_;  // on each model's warped scale
  double caution_ = 0;
  // What the last `estimate` found. A Jacobian is nearly always wanted where values just were.
  mutable HypervolumeImprovement gain_;
  mutable Vector at_;
  mutable std::vector<Estimate> estimates_;
  mutable std::vector<GaussianProcess::Query> queries_;
  mutable double expected_ = 0;
};

}  // namespace paretrust
