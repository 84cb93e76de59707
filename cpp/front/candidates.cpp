#include "front/candidates.hpp"

#include <algorithm>
#include <cmath>

namespace paretrust {

namespace {

/// A region whose point lies next to that of `own` on the front: the nearest of those that are
/// worse in one objective, drawn at random. Null at that objective's end of the front.
const TrustRegion* neighbour_of(const TrustRegion& own, const std::vector<TrustRegion>& regions,
                                Index objective) {
  const TrustRegion* nearest = nullptr;
  double least = kInfinity;
  for (const TrustRegion& other : regions) {
    const double lead = other.objectives[objective] - own.objectives[objective];
    if (lead > 0) {
      const double distance = (other.objectives - own.objectives).squaredNorm();
      if (distance < least) {
        least = distance;
        nearest = &other;
      }
    }
  }
  return nearest;
}

/// Moves one variable, or a few, or all of them.
Vector perturbed(const TrustRegion& region, Random& random) {
  Vector x = region.centre;
  const Index n = x.size();
  const double kind = random.uniform();
  const double share = kind < 0.5 ? 0 : kind < 0.75 ? 2.0 / static_cast<double>(n) : 1;
  const double length = region.radius * (kind < 0.5 ? 1 : std::exp(-3 * random.uniform()));
  const Index certain = random.below(n);
  if (kind < 0.12) {  // to the farther face
    const bool up =
        region.set.upper()[certain] - x[certain] > x[certain] - region.set.lower()[certain];
    x[certain] = up ? region.set.upper()[certain] : region.set.lower()[certain];
    return x;
  }
  for (Index i = 0; i < n; ++i) {
    if (i == certain || random.uniform() < share) {
      // A little past the region, so that its faces are tried too.
      const double low = std::max(x[i] - length, region.set.lower()[i] - 0.1 * length);
      x[i] = random.between(low, std::min(x[i] + length, region.set.upper()[i] + 0.1 * length));
    }
  }
  return x;
}

/// A point anywhere in the region, with many variables at its faces: optima often lie there.
Vector far_point(const TrustRegion& region, Random& random) {
  Vector x = region.centre;
  const double at_faces = random.between(0.3, 1.3);
  for (Index i = 0; i < x.size(); ++i) {
    const double share =
        random.uniform() < at_faces ? static_cast<double>(random.below(2)) : random.uniform();
    x[i] = region.set.lower()[i] + share * (region.set.upper()[i] - region.set.lower()[i]);
  }
  return x;
}

}  // namespace

std::vector<Candidate> draw_candidates(const std::vector<TrustRegion>& regions, Index wanted,
                                       Random& random) {
  const auto size = count(regions);
  const Index k = regions[0].objectives.size();
  const Index gaps = std::min(size * (k - 1), wanted / 2);
  std::vector<Candidate> candidates;
  candidates.reserve(wanted);
  const auto add = [&](const Vector& x, const TrustRegion& region, bool fills_gap) {
    candidates.push_back({region.set.clip(x), &region, fills_gap});
  };
  for (Index c = 0; c < wanted; ++c) {
    const TrustRegion& own = regions[c < gaps ? c % size : random.below(size)];
    const bool beyond = c >= gaps && random.uniform() < 0.15;
    const TrustRegion* other =
        c < gaps || beyond ? neighbour_of(own, regions, k == 2 && !beyond ? 0 : random.below(k))
                           : nullptr;
    if (other == nullptr) {
      add(random.uniform() < 0.25 ? far_point(own, random) : perturbed(own, random), own, false);
    } else if (beyond) {
      add(own.centre + random.between(0.3, 2) * (own.centre - other->centre), own, false);
    } else {
      const Vector x = own.centre + random.between(0.4, 0.6) * (other->centre - own.centre);
      add(x, own.radius >= other->radius ? own : *other, true);
    }
  }
  return candidates;
}

}  // namespace paretrust
