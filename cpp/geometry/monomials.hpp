#pragma once

#include "support/arrays.hpp"

namespace paretrust {

/// The basis 1, zᵢ of the linear polynomials; for degree 2 also ½zᵢ² and zᵢzⱼ with j < i.
class Monomials {
 public:
  Monomials(int degree, Index dimension) : quadratic_(degree == 2), n_(dimension) {
    require(degree == 1 || degree == 2, "The degree must be 1 or 2.");
  }

  bool quadratic() const { return quadratic_; }
  Index size() const { return quadratic_ ? (n_ + 1) * (n_ + 2) / 2 : n_ + 1; }

  Vector at(const Vector& z) const {
    Vector terms(size());
    terms[0] = 1.0;
    terms.segment(1, n_) = z;
    for (Index i = 0, next = n_ + 1; quadratic_ && i < n_; ++i) {
      for (Index j = 0; j <= i; ++j) terms[next++] = (i == j ? 0.5 : 1.0) * z[i] * z[j];
    }
    return terms;
  }

  /// The gradient at z = 0 of the polynomial with these coefficients.
  Vector gradient(const Vector& coefficients) const { return coefficients.segment(1, n_); }

  /// For degree 2 only.
  Matrix hessian(const Vector& coefficients) const {
    Matrix result(n_, n_);
    for (Index i = 0, next = n_ + 1; i < n_; ++i) {
      for (Index j = 0; j <= i; ++j) result(i, j) = result(j, i) = coefficients[next++];
    }
    return result;
  }

 private:
  bool quadratic_;
  Index n_;
};

}  // namespace paretrust
