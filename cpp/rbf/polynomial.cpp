#include "rbf/polynomial.hpp"

#include <utility>

#include "geometry/monomials.hpp"
#include "rbf/simplex.hpp"
#include "support/linalg.hpp"

namespace paretrust {
namespace {

void check_polynomial_data(const VectorView& centre, const VectorView& values,
                           const RowsView& points, const RowsView& changes) {
  require(centre.size() > 0 && points.cols() == centre.size(), "The dimensions differ.");
  require(changes.rows() == points.rows() && changes.cols() == values.size(),
          "There must be one change per point and output.");
}

}  // namespace

PolynomialModel::PolynomialModel(Vector centre, Vector values, RowMatrix gradients,
                                 std::vector<Matrix> hessians)
    : centre_(std::move(centre)),
      values_(std::move(values)),
      gradients_(std::move(gradients)),
      hessians_(std::move(hessians)) {}

Vector PolynomialModel::values(const VectorView& x) const {
  require(x.size() == dimension(), "The point has the wrong dimension.");
  const Vector step = x - centre_;
  Vector changes = times(gradients_, step);
  for (Index i = 0; i < count(hessians_); ++i) {
    const Vector bent = times(hessians_[i], step);
    changes[i] += 0.5 * step.dot(bent);
  }
  return values_ + changes;
}

RowMatrix PolynomialModel::jacobian(const VectorView& x) const {
  require(x.size() == dimension(), "The point has the wrong dimension.");
  const Vector step = x - centre_;
  RowMatrix result = gradients_;
  for (Index i = 0; i < count(hessians_); ++i) {
    const Vector bent = times(hessians_[i], step);
    result.row(i) += bent.transpose();
  }
  return result;
}

Vector PolynomialModel::hessian_bound(const Region& /*region*/) const {
  Vector bounds = Vector::Zero(outputs());
  for (Index i = 0; i < count(hessians_); ++i) bounds[i] = hessians_[i].norm();
  return bounds;
}

PolynomialModel interpolating_polynomial(int degree, const VectorView& centre,
                                         const VectorView& values, const RowsView& points,
                                         const RowsView& changes) {
  check_polynomial_data(centre, values, points, changes);
  const Monomials basis(degree, centre.size());
  require(points.rows() == basis.size(), "There must be one point per monomial.");
  const Matrix steps = points.transpose().colwise() - centre;
  const double scale = steps.cwiseAbs().maxCoeff();
  Matrix system(basis.size(), basis.size());
  for (Index i = 0; i < basis.size(); ++i) system.row(i) = basis.at(steps.col(i) / scale);
  const Lu factor(system);
  require((factor.pivots().array().abs() > kEpsilon).all(), "The set is not poised.");

  RowMatrix gradients(values.size(), centre.size());
  std::vector<Matrix> hessians;
  for (Index output = 0; output < values.size(); ++output) {
    const Vector coefficients = factor.solve(Vector(changes.col(output)));
    gradients.row(output) = basis.gradient(coefficients) / scale;
    if (basis.quadratic()) hessians.emplace_back(basis.hessian(coefficients) / (scale * scale));
  }
  return {centre, values, gradients, hessians};
}

PolynomialModel stencil_polynomial(int degree, const RowsView& edges, const VectorView& centre,
                                   const VectorView& values, const RowsView& points,
                                   const RowsView& changes) {
  check_polynomial_data(centre, values, points, changes);
  const Index n = centre.size();
  const bool linear = !Monomials(degree, n).quadratic();
  require(points.rows() == (linear ? 2 * n : n * (n + 3) / 2), "The stencil has the wrong size.");
  const Simplex frame(Vector::Zero(n), edges, 1.0);
  const auto coordinates = [&](Index row) -> Vector {
    Vector weights = points.row(row).transpose() - centre;
    frame.edge_weights(Vector(weights), weights);
    return weights;
  };

  // Everything is first found in the edges' coordinates, with one column per output.
  Matrix slopes(n, values.size());
  Matrix bends(n, values.size());
  for (Index i = 0; i < n; ++i) {
    const double a = coordinates(2 * i)[i];
    const double b = coordinates(2 * i + 1)[i];
    require(a != 0.0 && b != 0.0 && a != b, "The set is not poised.");
    bends.row(i) = 2.0 * (changes.row(2 * i) / a - changes.row(2 * i + 1) / b) / (a - b);
    slopes.row(i) = changes.row(2 * i) / a - 0.5 * a * bends.row(i);
  }
  std::vector<Matrix> hessians(linear ? 0 : values.size());
  for (Index output = 0; output < count(hessians); ++output) {
    hessians[output] = bends.col(output).asDiagonal();
  }
  for (Index i = 0, row = 2 * n; !linear && i < n; ++i) {
    for (Index j = i + 1; j < n; ++j, ++row) {
      const Vector t = coordinates(row);
      require(t[i] * t[j] != 0.0, "The set is not poised.");
      for (Index output = 0; output < values.size(); ++output) {
        const auto along = [&](Index e) {
          return t[e] * (slopes(e, output) + 0.5 * t[e] * bends(e, output));
        };
        hessians[output](i, j) = hessians[output](j, i) =
            (changes(row, output) - along(i) - along(j)) / (t[i] * t[j]);
      }
    }
  }
  for (Matrix& hessian : hessians) hessian = frame.slopes(frame.slopes(hessian).transpose());
  return {centre, values, frame.slopes(slopes).transpose(), hessians};
}

}  // namespace paretrust
