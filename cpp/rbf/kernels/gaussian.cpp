#include <algorithm>
#include <cmath>

#include "rbf/kernel.hpp"

namespace paretrust {
namespace {

/// φ(r) = exp(−r²).
class GaussianKernel final : public Kernel {
 public:
  void to_values(Entries r2) const override { r2 = (-r2).expm1(); }
  void to_slopes(Entries r2) const override { r2 = -2.0 * (-r2).exp(); }
  void to_bends(Entries r2) const override { r2 = 4.0 * (-r2).exp(); }
  // |φ′/r| falls with r. |φ″| = |4r² − 2|·exp(−r²) has its only inner maximum at r² = 3/2.
  double hessian_bound(double least_r2, double /*most_r2*/, Index n) const override {
    const double slope = 2.0 * std::exp(-least_r2);
    const double inner = least_r2 < 1.5 ? 4.0 * std::exp(-1.5) : 0.0;
    const double second = std::max(std::abs(2.0 * least_r2 - 1.0) * slope, inner);
    return std::hypot(std::sqrt(static_cast<double>(n - 1)) * slope, second);
  }
};

[[maybe_unused]] const bool kGaussianKnown =
    register_kernel("gaussian", std::make_unique<GaussianKernel>());

}  // namespace
}  // namespace paretrust
