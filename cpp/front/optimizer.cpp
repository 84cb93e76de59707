#include "front/optimizer.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "front/relaxation.hpp"

namespace paretrust {
namespace {

/// More candidates find a narrow peak more often, at a prediction each.
constexpr Index kCandidates = 64;
/// SQP ends when an iteration adds less than this share. The models are not worth more digits.
constexpr double kSearchTolerance = 0.01;
/// The most moves among the discrete variables in one climb. Each rates all neighbours.
constexpr int kMostDiscreteMoves = 4;
/// A new point keeps this share of the radius from a known one, or it would teach nothing.
constexpr double kLeastSpacing = 1e-4;

bool is_new(const RowsView& known, const Vector& x, double spacing) {
  for (Index row = 0; row < known.rows(); ++row) {
    Index i = 0;
    while (i < x.size() && std::abs(known(row, i) - x[i]) <= spacing) ++i;
    if (i == x.size()) return false;
  }
  return true;
}

/// The best candidate that fills a gap, and the best two of the others. Those that fill gaps start
/// near their peaks, so a single ranking would favour them unduly.
std::vector<Candidate> best_starts(const Acquisition& acquisition,
                                   const std::vector<Candidate>& candidates) {
  const Vector scores = lenient_scores(acquisition, candidates);
  std::vector<std::pair<double, std::size_t>> ranked;
  ranked.reserve(candidates.size());
  for (std::size_t c = 0; c < candidates.size(); ++c) {
    ranked.emplace_back(-scores[static_cast<Index>(c)], c);
  }
  std::sort(ranked.begin(), ranked.end());
  std::vector<Candidate> chosen;
  int gaps = 1;
  int others = 2;
  for (const auto& [rank, c] : ranked) {
    if ((candidates[c].fills_gap ? gaps : others)-- > 0) chosen.push_back(candidates[c]);
  }
  return chosen;
}

/// Climbs in one trust region, and remembers the best new point that it passes.
class Climb {
 public:
  Climb(Acquisition& acquisition, const TrustRegion& region, const Lattice& lattice,
        const RowsView& known)
      : acquisition_(acquisition), region_(region), lattice_(lattice), known_(known) {}

  /// SQP on the continuous variables alternates with moves among the discrete ones. The first SQP
  /// also relaxes the ordered ones, which crosses many levels at once.
  void from(const Vector& start, Random& random) {
    // The climb sees only an approximation of the formulas, so it may end below its start.
    if (acquisition_.has_formulas() && lattice_.allows(region_.set, start)) offer(start);
    if (!lattice_.any()) {
      acquisition_.start_climb(start);
      offer(minimize_first(acquisition_, region_.set, region_.centre, start, kSearchTolerance));
      return;
    }
    Vector x = lattice_.snapped(ascend_relaxed(start), random);
    if (!lattice_.allows(region_.set, x)) x = start;
    for (int move = 0; move < kMostDiscreteMoves; ++move) {
      if (const Vector higher = ascend(x, true); lattice_.allows(region_.set, higher)) x = higher;
      const double before = score_;
      offer(x);
      const double here = score_;
      for (const Vector& neighbour : lattice_.neighbours(region_.set, x, random)) offer(neighbour);
      if (score_ == here && (move > 0 || here > before || best_.size() == 0)) return;
      x = best_;
    }
  }

  const Vector& best() const { return best_; }
  double score() const { return score_; }

 private:
  Vector ascend_relaxed(const Vector& x) {
    const CheapPart& exact = acquisition_.cheap();
    if (exact.columns.empty()) return ascend(x, false);
    const CheapPart smooth = relaxation(exact, lattice_, x);
    acquisition_.set_cheap(smooth);
    Vector found = ascend(x, false);
    acquisition_.set_cheap(exact);
    return found;
  }

  Vector ascend(const Vector& x, bool hold_all) const {
    const Region set = lattice_.holding(region_.set, x, hold_all);
    if (set.lower() == set.upper()) return x;
    acquisition_.start_climb(x);
    return minimize_first(acquisition_, set, x, x, kSearchTolerance);
  }

  void offer(const Vector& x) {
    const double score = acquisition_.score(acquisition_.rate(x));
    if (score > score_ && is_new(known_, x, kLeastSpacing * region_.radius)) {
      score_ = score;
      best_ = x;
    }
  }

  Acquisition& acquisition_;
  const TrustRegion& region_;
  const Lattice& lattice_;
  const RowsView& known_;
  Vector best_;
  double score_ = -kInfinity;
};

}  // namespace

Vector lenient_scores(const Acquisition& acquisition, const std::vector<Candidate>& candidates) {
  std::vector<Acquisition::Rating> ratings;
  ratings.reserve(candidates.size());
  for (const Candidate& candidate : candidates) ratings.push_back(acquisition.rate(candidate.x));
  // The local search mends a small violation, so limits are softened by a share of their size.
  Vector leeway = Vector::Zero(count(ratings[0].limits));
  for (const auto& rating : ratings) {
    for (Index c = 0; c < leeway.size(); ++c) {
      const double size = std::abs(rating.limits[c].mean);
      leeway[c] += std::isfinite(size) ? 0.1 * size / static_cast<double>(ratings.size()) : 0;
    }
  }
  Vector scores(count(ratings));
  for (Index c = 0; c < scores.size(); ++c) scores[c] = acquisition.score(ratings[c], leeway);
  return scores;
}

std::optional<Maximizer> maximize(Acquisition& acquisition, const std::vector<TrustRegion>& regions,
                                  const Lattice& lattice, const RowsView& known,
                                  std::uint64_t seed) {
  Random random(seed);
  std::vector<Candidate> candidates =
      draw_candidates(regions, acquisition.affordable(kCandidates), random);
  if (lattice.any()) {
    for (Candidate& candidate : candidates) {
      const TrustRegion& region = *candidate.region;
      candidate.x = region.set.clip(lattice.snapped(candidate.x, random));
      if (!lattice.allows(region.set, candidate.x)) candidate.x = region.centre;
    }
  }
  std::optional<Maximizer> best;
  double best_score = -kInfinity;
  for (const Candidate& start : best_starts(acquisition, candidates)) {
    // Each climb is more or less careful, and the acquisition value tells which was right.
    acquisition.set_caution(std::exp(random.between(-1, 1)));
    Climb climb(acquisition, *start.region, lattice, known);
    climb.from(start.x, random);
    if (climb.score() > best_score) {
      best_score = climb.score();
      best = {climb.best(), start.region - regions.data(), std::exp(best_score)};
    }
  }
  return best;
}

std::optional<Maximizer> refine(Acquisition& acquisition, const TrustRegion& region,
                                const Vector& start, const Lattice& lattice, const RowsView& known,
                                std::uint64_t seed) {
  Random random(seed);
  acquisition.set_caution(std::exp(random.between(-1, 1)));
  Climb climb(acquisition, region, lattice, known);
  climb.from(start, random);
  if (climb.best().size() == 0) return std::nullopt;
  return Maximizer{climb.best(), 0, std::exp(climb.score())};
}

}  // namespace paretrust
