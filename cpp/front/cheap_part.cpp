#include "front/cheap_part.hpp"

#include <numeric>

#include "programs/projection.hpp"
#include "steps/minimax.hpp"
#include "support/linalg.hpp"

namespace paretrust {
namespace {

/// The squared distance from a target, then the cheap values.
class DistanceAndLimits final : public Surrogate {
 public:
  DistanceAndLimits(const CheapPart& cheap, const Vector& target)
      : cheap_(cheap), target_(target) {}
  Index dimension() const override { return target_.size(); }
  Index outputs() const override { return 1 + count(cheap_.columns); }

  Vector values(const VectorView& x) const override {
    return (Vector(outputs()) << (x - target_).squaredNorm(), cheap_.values(x)).finished();
  }
  RowMatrix jacobian(const VectorView& x) const override {
    RowMatrix slopes(outputs(), dimension());
    slopes << 2 * (x - target_).transpose(), cheap_.jacobian(x);
    return slopes;
  }
  Vector hessian_bound(const Region& /*region*/) const override {
    return Vector::Constant(outputs(), kInfinity);
  }

 private:
  const CheapPart& cheap_;
  const Vector& target_;
};

Vector projected(const Region& region, const Vector& inside, const Vector& x) {
  return region.contains(x) ? x : project(region, inside, x, RowMatrix(0, x.size()), Vector(0));
}

}  // namespace

Vector minimize_first(const Surrogate& outputs, const Region& region, const Vector& inside,
                      const Vector& start, double tolerance) {
  constexpr double kMargin = 1e-6;  // of the region's size, whatever a limit's units
  Vector x = projected(region, inside, start);
  const Index rest = outputs.outputs() - 1;
  Merit limits{Indices(rest), Vector::Zero(rest), Vector::Ones(rest)};
  if (rest > 0) {
    std::iota(limits.outputs.begin(), limits.outputs.end(), 1);
    const Eigen::ArrayXd slopes = row_lengths(outputs.jacobian(x).bottomRows(rest));
    if (!slopes.allFinite()) return x;
    limits.levels = -kMargin * (region.upper() - region.lower()).maxCoeff() * slopes;
    limits.scales = (slopes > 0.0).select(slopes, 1.0);
  }
  const Merit goal{{0}, Vector::Zero(1), Vector::Ones(1)};
  return minimize_largest(outputs, goal, limits, region, x, tolerance).point;
}

Vector nearest_feasible(const CheapPart& cheap, const Vector& x) {
  if (cheap.columns.empty()) return projected(cheap.region, cheap.interior, x);
  return minimize_first(DistanceAndLimits(cheap, x), cheap.region, cheap.interior, x, 1e-3);
}

}  // namespace paretrust
