#pragma once

#include "support/arrays.hpp"

namespace paretrust {

/// Resilient backpropagation, which needs no line search and so bears a change of data between
/// steps. Each parameter has a stride that grows while its slope keeps its sign.
class Rprop {
 public:
  explicit Rprop(Index size)
      : stride_(Eigen::ArrayXd::Constant(size, 0.3)), last_slope_(Eigen::ArrayXd::Zero(size)) {}

  /// The change of the parameters, uphill.
  Eigen::ArrayXd step(const Eigen::ArrayXd& slope) {
    const Eigen::ArrayXd agreement = slope * last_slope_;
    stride_ = (agreement > 0).select(stride_ * 1.3, (agreement < 0).select(stride_ * 0.5, stride_));
    stride_ = stride_.max(0.08).min(1.0);
    last_slope_ = (agreement < 0).select(0, slope);
    return stride_ * last_slope_.sign();
  }

 private:
  Eigen::ArrayXd stride_, last_slope_;
};

}  // namespace paretrust
