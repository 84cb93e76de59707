#pragma once

#include <memory>
#include <string>

#include "support/arrays.hpp"

namespace paretrust {

/// A radial function φ of Table 1 with shape 1, taking squared distances r². A shape α is the
/// same as multiplying the points by α.
class Kernel {
 public:
  using Entries = Eigen::Ref<Eigen::ArrayXd>;

  virtual ~Kernel() = default;
  /// Replaces r² by φ(r) − φ(0). The tail absorbs the constant, and close points keep their digits.
  virtual void to_values(Entries r2) const = 0;
  /// Replaces r² by φ′(r)/r. The gradient at the offset d is that times d.
  virtual void to_slopes(Entries r2) const = 0;
  /// Replaces r² by (φ″(r) − φ′(r)/r)/r². The Hessian is that times ddᵀ, plus the slope times I.
  virtual void to_bends(Entries r2) const = 0;
  /// An upper bound on the Hessian's Frobenius norm, √((n − 1)(φ′/r)² + φ″²), for r² in a range.
  virtual double hessian_bound(double least_r2, double most_r2, Index n) const = 0;
  /// Whether the shape changes the interpolant.
  virtual bool has_shape() const { return true; }
};

/// Makes a kernel known by name. A kernel's own file calls it to initialize a constant.
bool register_kernel(const std::string& name, std::unique_ptr<Kernel> kernel);
const Kernel& find_kernel(const std::string& name);
std::vector<std::string> kernel_names();

/// The matrix φ(‖pᵢ − pⱼ‖) − φ(0) of the columns of `points`. Distances come from inner products,
/// so the points should lie about the origin.
Matrix kernel_matrix(const Kernel& kernel, const MatrixView& points);

}  // namespace paretrust
