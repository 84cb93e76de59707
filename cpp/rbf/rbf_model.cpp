#include "rbf/rbf_model.hpp"

#include <utility>
#include "support/linalg.hpp"

namespace paretrust {

RbfModel::RbfModel(const std::string& kernel, double shape, const VectorView& centre, double radius,
                   const RowsView& points)
    : centre_(centre),
      // Dividing by the radius and multiplying by the converted shape α·radius leaves α.
      scale_(find_kernel(kernel).has_shape() ? 1.0 / shape : radius),
      system_(find_kernel(kernel), Simplex(centre, points, scale_)) {}

Indices RbfModel::add_points(const RowsView& candidates, Index most, double least_pivot,
                             bool orthonormal) {
  require(candidates.cols() == dimension(), "The candidates have the wrong dimension.");
  return system_.add(candidates, centre_, scale_, most, least_pivot, orthonormal);
}

void RbfModel::fit(const RowsView& values, std::vector<LowRankMatrix> trend) {
  const Index n = dimension();
  require(values.rows() == system_.size(), "There must be one row of values per point.");
  require(trend.empty() || count(trend) == values.cols(), "There must be one trend per output.");
  Matrix rest = values.rowwise() - values.row(0);
  const double half = 0.5 * scale_ * scale_;
  for (Index l = 0; l < count(trend); ++l) {
    require(trend[l].base().size() == n, "The trend has the wrong dimension.");
    rest.col(l).segment(1, n) -= half * system_.simplex().forms(trend[l]);
    for (Index i = n + 1; i < system_.size(); ++i) rest(i, l) -= half * trend[l].form(point(i));
  }
  fitted_ = system_.solve(rest);
  fitted_.constants += values.row(0).transpose();
  trend_ = std::move(trend);
}

Matrix RbfModel::simplex_slopes(const Matrix& changes) const {
  return system_.simplex().slopes(changes) / scale_;
}

Vector RbfModel::simplex_bias() const {
  return simplex_slopes(0.5 * scale_ * scale_ * system_.simplex().squares());
}

Vector RbfModel::values(const VectorView& x) const {
  Vector z = offset(x);
  Vector change = Vector::Zero(outputs());
  for (Index l = 0; l < count(trend_); ++l) change[l] = 0.5 * trend_[l].form(z);
  z /= scale_;
  add_times(change, 1.0, fitted_.slopes.transpose(), z);
  if (has_weights()) {
    Vector phi = system_.squared_distances(z);
    system_.kernel().to_values(phi.array());
    add_times(change, 1.0, fitted_.weights.transpose(), phi);
  }
  change += fitted_.constants;
  return change;
}

RowMatrix RbfModel::jacobian(const VectorView& x) const {
  const Vector step = offset(x);
  Matrix gradients = fitted_.slopes;
  if (has_weights()) {
    const Vector z = step / scale_;
    Vector slopes = system_.squared_distances(z);
    system_.kernel().to_slopes(slopes.array());
    const Matrix pulls = slopes.asDiagonal() * fitted_.weights;
    add_outer(gradients, 1.0, z, Vector(pulls.colwise().sum()));
    gradients -= system_.simplex().combine(pulls.middleRows(1, dimension()));
    add_product(gradients, -1.0, system_.extra_points(), pulls.bottomRows(system_.extra_count()));
  }
  gradients /= scale_;
  for (Index l = 0; l < count(trend_); ++l) gradients.col(l) += trend_[l].times(step);
  return gradients.transpose();
}

Matrix RbfModel::hessian(const VectorView& x, Index output) const {
  require(output >= 0 && output < outputs(), "There is no such output.");
  const Vector z = offset(x) / scale_;
  Vector slopes = system_.squared_distances(z);
  Vector bends = slopes;
  system_.kernel().to_slopes(slopes.array());
  system_.kernel().to_bends(bends.array());
  const auto weights = fitted_.weights.col(output);
  Matrix result = weights.dot(slopes) * Matrix::Identity(dimension(), dimension());
  for (Index i = 0; i < system_.size(); ++i) {
    const Vector d = z - point(i);
    add_outer(result, weights[i] * bends[i], d, d);
  }
  result /= scale_ * scale_;
  if (!trend_.empty()) result += trend_[output].dense();
  return result;
}

Vector RbfModel::hessian_bound(const Region& region) const {
  const Eigen::ArrayXd lower = offset(region.lower()) / scale_;
  const Eigen::ArrayXd upper = offset(region.upper()) / scale_;
  Vector bounds = Vector::Zero(system_.size());
  for (Index i = 0; has_weights() && i < system_.size(); ++i) {
    const Vector p = point(i);
    const double nearest = (lower - p.array()).max(p.array() - upper).max(0.0).square().sum();
    const double farthest = (p.array() - lower).max(upper - p.array()).square().sum();
    bounds[i] = system_.kernel().hessian_bound(nearest, farthest, dimension());
  }
  const Matrix sizes = fitted_.weights.cwiseAbs();
  Vector result = times(sizes.transpose(), bounds) / (scale_ * scale_);
  for (Index l = 0; l < count(trend_); ++l) result[l] += trend_[l].frobenius_bound();
  return result;
}

Matrix RbfModel::convex_hessian(Index output) const {
  // Beyond this, the steps' own limited memory is quicker than a dense matrix.
  constexpr Index kMostDense = 16;
  return trend_.empty() || dimension() > kMostDense ? Matrix() : trend_.at(output).dense();
}

Vector RbfModel::offset(const VectorView& x) const {
  require(x.size() == dimension(), "The point has the wrong dimension.");
  require(fitted_.weights.rows() == system_.size(), "The model is not fitted to its points.");
  return x - centre_;
}

Vector RbfModel::point(Index i) const {
  if (i == 0) return Vector::Zero(dimension());
  if (i <= dimension()) return system_.simplex().edge(i - 1);
  return system_.extra_points().col(i - dimension() - 1);
}

}  // namespace paretrust
