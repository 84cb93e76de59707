#pragma once

#include "rbf/surrogate.hpp"

namespace paretrust {

/// Per output, value + gᵀs + ½sᵀHs in s = x − centre. Without Hessians it is linear.
class PolynomialModel final : public Surrogate {
 public:
  PolynomialModel(Vector centre, Vector values, RowMatrix gradients, std::vector<Matrix> hessians);

  Index dimension() const override { return centre_.size(); }
  Index outputs() const override { return values_.size(); }
  Vector values(const VectorView& x) const override;
  RowMatrix jacobian(const VectorView& x) const override;
  /// Exact, since the Hessians are constant.
  Vector hessian_bound(const Region& region) const override;

 private:
  Vector centre_;
  Vector values_;
  RowMatrix gradients_;
  std::vector<Matrix> hessians_;
};

/// The polynomial of degree 1 or 2 that interpolates `changes`, the differences from `values`, on a
/// poised set. Its constant is then moved so that it equals `values` at the centre.
PolynomialModel interpolating_polynomial(int degree, const VectorView& centre,
                                         const VectorView& values, const RowsView& points,
                                         const RowsView& changes);

/// The polynomial of a stencil, in closed form.
///
/// Points 2i and 2i + 1 lie along edge i from the centre, and their parabola gives the slope there.
/// Degree 1 keeps only those slopes. For degree 2, one point follows in the plane of each two
/// edges i < j, in lexicographic order, and the model interpolates them all.
PolynomialModel stencil_polynomial(int degree, const RowsView& edges, const VectorView& centre,
                                   const VectorView& values, const RowsView& points,
                                   const RowsView& changes);

}  // namespace paretrust
