#include "front/proposer.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace paretrust {

using Eigen::ArrayXd;

namespace {

constexpr Index kCandidates = 64;
constexpr double kSearchTolerance = 0.01;
constexpr double kCaution = 1.2;        // deviations
constexpr double kBlur = 0.01;          // of the spacing of the front's points
constexpr double kLeastSpacing = 1e-4;  // of the radius, between a new point and a known one

/// The logarithm of the expected gain times the chance that every limit is met. `leeway` is added
/// to each limit's deviation.
double worth(const Acquisition::Rating& rating, const ArrayXd& leeway) {
  double total = rating.log_gain;
  for (Index c = 0; c < leeway.size(); ++c) {
    const Estimate limit = rating.limits[c];
    total += std::log(chance_below_zero({limit.mean, limit.deviation + leeway[c]}) + 1e-300);
  }
  return std::isnan(total) ? -kInfinity : total;
}

bool is_new(const RowsView& known, const Vector& x, double spacing) {
  for (Index row = 0; row < known.rows(); ++row) {
    Index i = 0;
    while (i < x.size() && std::abs(known(row, i) - x[i]) <= spacing) {
      ++i;
    }
    if (i == x.size()) return false;
  }
  return true;
}

}  // namespace

Proposer::Proposer(CheapPart cheap, Index width, Index most_points, std::uint64_t seed)
    : cheap_(std::move(cheap)), models_(cheap_, width, most_points), random_(seed) {}

/// The best candidate that fills a gap, and the best two of the others. Those that fill gaps start
/// near their peaks, so a single ranking would favour them unduly.
std::vector<Candidate> Proposer::starts(const Acquisition& acquisition,
                                        const std::vector<TrustRegion>& regions) {
  const auto candidates = draw_candidates(regions, kCandidates, random_);
  std::vector<Acquisition::Rating> ratings;
  ratings.reserve(candidates.size());
  for (const Candidate& candidate : candidates) {
    ratings.push_back(acquisition.rate(candidate.x));
  }
  // The local search mends a small violation, so limits are softened by a share of their usual
  // size.
  ArrayXd leeway = ArrayXd::Zero(count(ratings[0].limits));
  for (const auto& rating : ratings) {
    for (Index c = 0; c < leeway.size(); ++c) {
      const double size = std::abs(rating.limits[c].mean);
      leeway[c] += std::isfinite(size) ? 0.1 * size / static_cast<double>(ratings.size()) : 0;
    }
  }
  std::vector<std::pair<double, std::size_t>> ranked;
  ranked.reserve(candidates.size());
  for (std::size_t c = 0; c < candidates.size(); ++c) {
    ranked.emplace_back(-worth(ratings[c], leeway), c);
  }
  std::sort(ranked.begin(), ranked.end());
  std::vector<Candidate> chosen;
  int gaps = 1;
  int others = 2;
  for (const auto& [rank, c] : ranked) {
    if ((candidates[c].fills_gap ? gaps : others)-- > 0) {
      chosen.push_back(candidates[c]);
    }
  }
  return chosen;
}

std::optional<Proposal> Proposer::propose(const SearchState& state, Index anchor) {
  const Index k = state.ideal.size();
  const auto models = models_.fit(state, state.centres.at(anchor));
  const RowMatrix own = state.scaled_objectives(state.centres);
  const Index on_front = state.feasible ? own.rows() : 0;
  RowMatrix front(on_front + count(state.pending), k);
  front << own.topRows(on_front), models_.believe_pending(state, cheap_);
  const Window window = window_around(front, own.row(anchor), state.measure);

  Indices positions{anchor};
  std::copy_if(window.members.begin(), window.members.end(), std::back_inserter(positions),
               [&](Index member) { return member < on_front && member != anchor; });
  std::vector<TrustRegion> regions;
  Indices searched;
  for (const Index position : positions) {
    const Index row = searched.emplace_back(state.centres[position]);
    const double radius = state.radii[row];
    const Vector centre = state.x.row(row);
    regions.push_back(
        {row, radius, centre, own.row(position), cheap_.region.around(centre, radius)});
  }

  const double spacing = k > 1 ? std::pow(own.rows(), -1.0 / static_cast<double>(k - 1)) : 1;
  const double blur = kBlur * std::min(spacing, regions[0].radius);
  Acquisition acquisition(cheap_, models, window.gain, state.ideal, state.range, blur);
  std::optional<Proposal> best;
  double best_worth = -kInfinity;
  for (const Candidate& start : starts(acquisition, regions)) {
    const TrustRegion& region = *start.region;
    // Too little caution wastes a point, and too much falls short. `worth` tells which is best.
    acquisition.set_caution(kCaution * std::exp(random_.between(-1, 1)));
    const Vector x =
        minimize_first(acquisition, region.set, region.centre, start.x, kSearchTolerance);
    const auto rating = acquisition.rate(x);
    const double value = worth(rating, ArrayXd::Zero(count(rating.limits)));
    if (value > best_worth && is_new(state.x, x, kLeastSpacing * region.radius)) {
      best_worth = value;
      best = {x, region.row, std::exp(value), models_.rows(), searched, window.gain};
    }
  }
  return best;
}

}  // namespace paretrust
