#include "steps/line_search.hpp"

#include <algorithm>
#include <cmath>

namespace paretrust {
namespace {

Vector point_on(const Ray& ray, double sigma) {
  return ray.region.clip(ray.centre + sigma * ray.direction);
}

double merit_on(const Ray& ray, double sigma) {
  return ray.merit(ray.models.values(point_on(ray, sigma)));
}

/// σ̄ of (10), in multiples of the direction. A direction shorter than 1 ends where (Pm) stopped it.
double longest_on(const Ray& ray) {
  ray.merit.check(ray.models);
  const double longest = ray.region.longest_step(ray.centre, ray.direction);
  if (!(ray.slope > 0.0) || !std::isfinite(longest)) return 0.0;
  return ray.direction.lpNorm<Eigen::Infinity>() < 1.0 ? std::min(longest, 1.0) : longest;
}

/// By (13), every step up to this one passes Armijo's test; so only rounding can fail it there.
double safe_step(const Ray& ray, double a) {
  const Vector bounds = ray.models.hessian_bound(ray.region);
  const double bound =
      largest(entries_of(bounds, ray.merit.outputs).cwiseQuotient(ray.merit.scales));
  return 2.0 * (1.0 - a) * ray.slope / (bound * ray.direction.squaredNorm());
}

double armijo_step(const Ray& ray, double a, double b) {
  require(a > 0.0 && a < 1.0 && b > 0.0 && b < 1.0, "Armijo's constants must lie in (0, 1).");
  double sigma = longest_on(ray);
  if (sigma == 0.0) return 0.0;
  const double start = merit_on(ray, 0.0);
  const auto passes = [&] { return start - merit_on(ray, sigma) >= a * sigma * ray.slope; };
  if (passes()) return sigma;
  const auto shrinks_to_pass = [&](double shortest) {
    while (sigma > shortest) {
      sigma *= b;
      if (passes()) return true;
    }
    return false;
  };
  // The safe step costs as much as several tries, so it waits until the step has shrunk a lot. A
  // cheap function has no Hessian bound; then the search ends where steps vanish in rounding.
  const double first = sigma;
  const bool found = shrinks_to_pass(1e-2 * first) ||
                     shrinks_to_pass(std::max(safe_step(ray, a), kEpsilon * first));
  return found ? sigma : 0.0;
}

}  // namespace

bool beats_longest_step(const Ray& ray, const Vector& values, double a) {
  const double sigma = longest_on(ray);
  const double own = ray.merit(values);
  return own < merit_on(ray, sigma) && merit_on(ray, 0.0) - own > a * sigma * ray.slope;
}

Vector backtrack(const Ray& ray, double a, double b) {
  return point_on(ray, armijo_step(ray, a, b));
}

Vector cauchy_point(const Ray& ray, double a, double b) {
  constexpr int kScan = 32;
  constexpr int kRefinements = 48;
  constexpr double kGolden = 0.3819660112501051;
  double best = armijo_step(ray, a, b);
  double least = merit_on(ray, best);
  const auto improves = [&](double sigma) {
    const double value = merit_on(ray, sigma);
    if (!(value < least)) return false;
    best = sigma;
    least = value;
    return true;
  };
  const double longest = best > 0.0 ? ray.region.longest_step(ray.centre, ray.direction) : 0.0;
  for (int i = kScan; i > 0 && longest > 0.0; --i) improves(longest * i / kScan);

  // A golden-section search, since the maximum of several models has kinks.
  const double width = std::min(longest / kScan, best);
  double left = best - width;
  double right = std::min(best + width, longest);
  for (int i = 0; i < kRefinements && left < right; ++i) {
    const double middle = best;
    const bool leftwards = middle - left > right - middle;
    const double sigma = middle + kGolden * ((leftwards ? left : right) - middle);
    if (improves(sigma)) {
      (leftwards ? right : left) = middle;
    } else {
      (leftwards ? left : right) = sigma;
    }
  }
  return point_on(ray, best);
}

}  // namespace paretrust
