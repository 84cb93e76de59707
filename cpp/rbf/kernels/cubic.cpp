#include <cmath>

#include "rbf/kernel.hpp"

namespace paretrust {
namespace {

/// φ(r) = r³.
class CubicKernel final : public Kernel {
 public:
  void to_values(Entries r2) const override { r2 *= r2.sqrt(); }
  void to_slopes(Entries r2) const override { r2 = 3.0 * r2.sqrt(); }
  void to_bends(Entries r2) const override { r2 = (r2 > 0.0).select(3.0 / r2.sqrt(), 0.0); }
  // φ′/r = 3r and φ″ = 6r both grow with r.
  double hessian_bound(double /*least_r2*/, double most_r2, Index n) const override {
    return 3.0 * std::sqrt(most_r2 * static_cast<double>(n + 3));
  }
  bool has_shape() const override { return false; }
};

[[maybe_unused]] const bool kCubicKnown = register_kernel("cubic", std::make_unique<CubicKernel>());

}  // namespace
}  // namespace paretrust
