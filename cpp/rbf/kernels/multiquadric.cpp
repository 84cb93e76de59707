#include <cmath>

#include "rbf/kernel.hpp"

namespace paretrust {
namespace {

/// φ(r) = −√(1 + r²).
class MultiquadricKernel final : public Kernel {
 public:
  void to_values(Entries r2) const override { r2 = -r2 / (1.0 + (1.0 + r2).sqrt()); }
  void to_slopes(Entries r2) const override { r2 = -1.0 / (1.0 + r2).sqrt(); }
  void to_bends(Entries r2) const override { r2 = 1.0 / ((1.0 + r2) * (1.0 + r2).sqrt()); }
  // (φ′/r)² = 1/(1 + r²) and φ″² = 1/(1 + r²)³ both fall with r.
  double hessian_bound(double least_r2, double /*most_r2*/, Index n) const override {
    const double q = 1.0 / (1.0 + least_r2);
    return std::sqrt(q * (static_cast<double>(n - 1) + q * q));
  }
};

[[maybe_unused]] const bool kMultiquadricKnown =
    register_kernel("multiquadric", std::make_unique<MultiquadricKernel>());

}  // namespace
}  // namespace paretrust
