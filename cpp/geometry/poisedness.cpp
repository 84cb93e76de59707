#include "geometry/poisedness.hpp"

#include <cmath>
#include <utility>

#include "geometry/monomials.hpp"
#include "programs/direction.hpp"
#include "support/linalg.hpp"

namespace paretrust {
namespace {

/// A stored point enters the first set if its pivot is this share of the largest possible.
constexpr double kStoredPivotShare = 0.1;
/// Each swap multiplies a bounded determinant by over Λ, so only rounding could need this many.
constexpr int kMostSwapRounds = 200;

/// A point, a polynomial's size there, and its position if it is a stored point.
struct Peak {
  Vector z;
  double size = -1.0;
  Index stored = -1;

  void consider(const Vector& point, double value) {
    if (std::abs(value) > size) *this = {point, std::abs(value), -1};
  }
};

Peak linear_peak(double constant, const Vector& gradient, const Region& steps) {
  Peak peak;
  for (const double sign : {1.0, -1.0}) {
    Vector z = (sign * gradient.array() >= 0.0).select(steps.upper(), steps.lower());
    if (!steps.contains(z)) z = farthest_step(sign * gradient, steps);
    peak.consider(z, constant + gradient.dot(z));
  }
  return peak;
}

/// Each extreme is a stationary point of some face: the variables in `free` move, and those in
/// `high` are at their upper bounds.
Peak quadratic_peak(double constant, const Vector& gradient, const Matrix& hessian,
                    const Region& box) {
  const Index n = gradient.size();
  const auto bit = [](Index i) { return 1U << static_cast<unsigned>(i); };
  const auto has = [&](unsigned set, Index i) { return (set & bit(i)) != 0; };
  unsigned convex = 0;
  for (Index i = 0; i < n; ++i) convex |= hessian(i, i) > 0.0 ? bit(i) : 0U;
  Peak peak;
  Vector side(n);
  for (unsigned free = 0; free < bit(n); ++free) {
    const bool saddle = (free & convex) != 0 && (free & ~convex) != 0;
    if (saddle) continue;
    Matrix system = hessian;
    for (Index i = 0; i < n; ++i) {
      if (!has(free, i)) system.row(i) = Vector::Unit(n, i);
    }
    const Lu factor(system);
    for (unsigned high = 0; high < bit(n); ++high) {
      if ((high & free) != 0) continue;
      for (Index i = 0; i < n; ++i) {
        side[i] = has(free, i) ? -gradient[i] : (has(high, i) ? box.upper() : box.lower())[i];
      }
      Vector z = factor.solve(side);
      if (!z.allFinite()) continue;
      for (Index i = 0; i < n; ++i) z[i] = has(free, i) ? z[i] : side[i];
      z = box.clip(z);
      const Vector bent = times(hessian, z);
      peak.consider(z, constant + gradient.dot(z) + 0.5 * z.dot(bent));
    }
  }
  return peak;
}

/// Points with their Lagrange polynomials, in the coordinates z = (x − centre)/radius.
class LagrangeBasis {
 public:
  LagrangeBasis(int degree, Region steps, const Matrix& stored)
      : monomials_(degree, steps.dimension()),
        steps_(std::move(steps)),
        stored_(stored),
        stored_terms_(stored.cols(), monomials_.size()),
        polynomials_(Matrix::Identity(monomials_.size(), monomials_.size())),
        points_(monomials_.size()) {
    for (Index j = 0; j < stored.cols(); ++j) stored_terms_.row(j) = monomials_.at(stored.col(j));
  }

  const std::vector<Peak>& points() const { return points_; }

  /// Algorithm 6.2 of Conn, Scheinberg and Vicente (2009): pivots the monomials into a basis.
  void make_poised() {
    place(0, {stored_.col(0), 1.0, 0});
    for (Index i = 1; i < count(points_); ++i) {
      const Peak peak = highest(i);
      const Peak known = highest_stored(i);
      place(i, known.size >= kStoredPivotShare * peak.size ? known : peak);
    }
  }

  /// Their Algorithm 6.3. The first point is looked at last, so that it stays if it can.
  void make_lambda_poised(double lambda) {
    for (int round = 0; round < kMostSwapRounds; ++round) {
      bool swapped = false;
      for (Index i = count(points_) - 1; i >= (swapped ? 1 : 0); --i) {
        const Peak peak = highest(i);
        if (peak.size <= lambda) continue;
        const Peak known = highest_stored(i);
        place(i, known.size > lambda ? known : peak);
        swapped = true;
      }
      if (!swapped) return;
    }
    require(false, "No Λ-poised set was found.");
  }

 private:
  Peak highest(Index i) const {
    const Vector coefficients = polynomials_.col(i);
    const Vector gradient = monomials_.gradient(coefficients);
    if (!monomials_.quadratic()) return linear_peak(coefficients[0], gradient, steps_);
    return quadratic_peak(coefficients[0], gradient, monomials_.hessian(coefficients), steps_);
  }

  Peak highest_stored(Index i) const {
    const Vector values = times(stored_terms_, polynomials_.col(i));
    Index best = 0;
    const double size = values.cwiseAbs().maxCoeff(&best);
    return {stored_.col(best), size, best};
  }

  /// Makes polynomial i equal 1 at the point, and the others 0.
  void place(Index i, Peak point) {
    require(point.size > 0.0, "The region has no interior.");
    const Vector values = times(polynomials_.transpose(), monomials_.at(point.z));
    const Vector pivot = polynomials_.col(i) / values[i];
    for (Index j = 0; j < values.size(); ++j) polynomials_.col(j) -= values[j] * pivot;
    polynomials_.col(i) = pivot;
    points_[i] = std::move(point);
  }

  Monomials monomials_;
  Region steps_;
  Matrix stored_;
  Matrix stored_terms_;
  Matrix polynomials_;  ///< Their coefficients, as columns.
  std::vector<Peak> points_;
};

}  // namespace

PoisedSet poised_set(int degree, const Region& region, const VectorView& centre, double radius,
                     const RowsView& stored, double lambda) {
  const Region steps = region.steps_from(centre, radius);
  const Index n = steps.dimension();
  require(n > 0 && stored.cols() == n && stored.rows() > 0, "The stored points' shape is wrong.");
  require(lambda > 1.0 && std::isfinite(radius), "Λ must exceed 1, and the radius be finite.");
  require(degree == 1 || (n <= kMostPoisedQuadraticVariables && steps.rows().rows() == 0),
          "Quadratics need a box in few variables.");
  LagrangeBasis basis(degree, steps, (stored.transpose().colwise() - centre) / radius);
  basis.make_poised();
  basis.make_lambda_poised(lambda);

  PoisedSet set;
  for (const Peak& point : basis.points()) {
    if (point.stored >= 0) set.reused.push_back(point.stored);
  }
  set.fresh.resize(count(basis.points()) - count(set.reused), n);
  const Region near = region.around(centre, radius);
  Index row = 0;
  for (const Peak& point : basis.points()) {
    if (point.stored >= 0) continue;
    // Scaling back would leave a point a rounding error off the bound that it is meant to lie on.
    Vector x = near.clip(centre + radius * point.z);
    for (Index j = 0; j < n; ++j) {
      if (point.z[j] == steps.lower()[j]) x[j] = near.lower()[j];
      if (point.z[j] == steps.upper()[j]) x[j] = near.upper()[j];
    }
    set.fresh.row(row++) = x;
  }
  return set;
}

}  // namespace paretrust
