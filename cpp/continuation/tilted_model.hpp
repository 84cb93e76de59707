#pragma once

#include "rbf/surrogate.hpp"
#include "support/linalg.hpp"

namespace paretrust {

/// Other models, with a share of their weighted sum added to each output.
class TiltedModel final : public Surrogate {
 public:
  TiltedModel(std::shared_ptr<Surrogate> models, const VectorView& weights,
              const VectorView& shares)
      : models_(std::move(models)), weights_(weights), shares_(shares) {
    require(weights.size() == outputs() && shares.size() == outputs(), "Wrong sizes.");
  }

  Index dimension() const override { return models_->dimension(); }
  Index outputs() const override { return models_->outputs(); }

  Vector values(const VectorView& x) const override {
    const Vector own = models_->values(x);
    return own + weights_.dot(own) * shares_;
  }

  RowMatrix jacobian(const VectorView& x) const override {
    RowMatrix own = models_->jacobian(x);
    const Vector sum = times(own.transpose(), weights_);
    for (Index l = 0; l < outputs(); ++l) own.row(l) += shares_[l] * sum;
    return own;
  }

  Vector hessian_bound(const Region& /*region*/) const override {
    return Vector::Constant(outputs(), kInfinity);
  }

  const LowRankMatrix* quasi_newton(Index output) const override {
    return models_->quasi_newton(output);
  }

 private:
  std::shared_ptr<Surrogate> models_;
  Vector weights_;
  Vector shares_;
};

}  // namespace paretrust
