#pragma once

#include <memory>

#include "rbf/polynomial.hpp"

namespace paretrust {

/// A fixed quadratic trend, plus a model of what that misses.
class TrendedModel final : public Surrogate {
 public:
  TrendedModel(std::shared_ptr<PolynomialModel> trend, std::shared_ptr<Surrogate> rest);

  Index dimension() const override { return trend_->dimension(); }
  Index outputs() const override { return trend_->outputs(); }
  Vector values(const VectorView& x) const override;
  RowMatrix jacobian(const VectorView& x) const override;
  Vector hessian_bound(const Region& region) const override;
  /// The trend's, with the signs of its negative eigenvalues turned.
  Matrix convex_hessian(Index output) const override { return convex_hessians_.at(output); }

 private:
  std::shared_ptr<PolynomialModel> trend_;
  std::shared_ptr<Surrogate> rest_;
  std::vector<Matrix> convex_hessians_;
};

}  // namespace paretrust
