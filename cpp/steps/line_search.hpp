#pragma once

#include "steps/merit.hpp"

namespace paretrust {

/// A search from `centre` along `direction`, inside the trust region.
struct Ray {
  const Surrogate& models;
  const Merit& merit;
  const Region& region;
  Vector centre;
  Vector direction;
  /// −max ⟨∇m, direction⟩ in the merit's scales: w in Lemma 3.
  double slope;
};

/// Whether a point with these model `values` is better than the ray's end, and also gains the most
/// that Armijo's test asks of any step on the ray: a·σ̄·w. It then obeys (15) as well.
bool beats_longest_step(const Ray& ray, const Vector& values, double a);

/// The modified Pareto–Cauchy point of Definition 7, or of Definition 8 if the merit is the largest
/// change. Its decrease obeys (15) with κ = min{2ab(1 − a), a}. Returns the centre if rounding
/// hides that decrease.
Vector backtrack(const Ray& ray, double a, double b);

/// The Pareto–Cauchy point of Definition 6: the best of a scan of the ray, refined. It is never
/// worse than backtrack().
Vector cauchy_point(const Ray& ray, double a, double b);

}  // namespace paretrust
