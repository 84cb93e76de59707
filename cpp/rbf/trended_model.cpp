#include "rbf/trended_model.hpp"

#include <utility>

#include "support/linalg.hpp"

namespace paretrust {
namespace {

/// No eigenvalue is below this share of the largest, so that a step along it stays finite.
constexpr double kLeastEigenvalue = 1e-6;

}  // namespace

TrendedModel::TrendedModel(std::shared_ptr<PolynomialModel> trend, std::shared_ptr<Surrogate> rest)
    : trend_(std::move(trend)), rest_(std::move(rest)) {
  const Index n = trend_->dimension();
  require(rest_->dimension() == n && rest_->outputs() == trend_->outputs(), "The sizes differ.");
  convex_hessians_.assign(trend_->outputs(), Matrix(n, n));
  const RowMatrix at_zero = trend_->jacobian(Vector::Zero(n));
  for (Index i = 0; i < n; ++i) {
    const RowMatrix changes = trend_->jacobian(Vector::Unit(n, i)) - at_zero;
    for (Index l = 0; l < changes.rows(); ++l) convex_hessians_[l].col(i) = changes.row(l);
  }
  for (Matrix& hessian : convex_hessians_) {
    const SymmetricEigen eigen = symmetric_eigen(hessian);
    const Vector sizes = eigen.values.cwiseAbs();
    const Matrix scaled =
        eigen.vectors *
        sizes.cwiseMax(kLeastEigenvalue * sizes.maxCoeff()).cwiseSqrt().asDiagonal();
    hessian = sizes.maxCoeff() > 0 ? product(scaled, Matrix(scaled.transpose())) : Matrix();
  }
}

Vector TrendedModel::values(const VectorView& x) const {
  return trend_->values(x) + rest_->values(x);
}

RowMatrix TrendedModel::jacobian(const VectorView& x) const {
  return trend_->jacobian(x) + rest_->jacobian(x);
}

Vector TrendedModel::hessian_bound(const Region& region) const {
  return trend_->hessian_bound(region) + rest_->hessian_bound(region);
}

}  // namespace paretrust
