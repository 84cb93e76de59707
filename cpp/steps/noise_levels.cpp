#include "steps/noise_levels.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace paretrust {
namespace {

/// Values are noisy if the probes differ by this share of their change from the iterate. A function
/// without noise stays far below that, even at a kink or a root.
constexpr double kRoughShare = 1e-2;
/// Measured noise is taken to shrink with the value, but only down to this share of itself.
constexpr double kLeastShrunk = 0.01;

}  // namespace

ProbeReading::ProbeReading(Vector centre, std::vector<bool> wanted)
    : centre_(std::move(centre)),
      wanted_(std::move(wanted)),
      waiting_(centre_.size(), true),
      rough_(centre_.size(), false),
      deviations_(Vector::Zero(centre_.size())) {
  require(count(wanted_) <= centre_.size(), "The sizes differ.");
}

bool ProbeReading::is_moved_by(const VectorView& first) const {
  require(first.size() == centre_.size(), "The sizes differ.");
  for (Index l = 0; l < count(wanted_); ++l) {
    if (wanted_[l] && waiting_[l] && first[l] != centre_[l]) return true;
  }
  return false;
}

void ProbeReading::read(const VectorView& first, const std::optional<Vector>& second, double ratio,
                        const std::optional<Vector>& by_slopes) {
  require(first.size() == centre_.size() && (!second || second->size() == centre_.size()) &&
              (!by_slopes || by_slopes->size() == count(wanted_)),
          "The sizes differ.");
  for (Index l = 0; l < centre_.size(); ++l) {
    const double change = first[l] - centre_[l];
    if (!waiting_[l] || change == 0.0) continue;
    waiting_[l] = false;
    if (!second) continue;
    const double gap = (*second)[l] - first[l];
    const double misfit = std::abs(gap - ratio * change);
    const double size = std::abs(change);
    // The change from the iterate is a second sample, as far as no slope explains it.
    double unexplained = size;
    if (by_slopes && l < by_slopes->size()) {
      unexplained = std::clamp(std::abs(change - (*by_slopes)[l]), kRoughShare * size, size);
    }
    const bool scattered = misfit > kRoughShare * size;
    deviations_[l] = scattered ? std::max(misfit, unexplained) / 2.0 : misfit;
    // The last digit of rounded values lies between this change and that at the distance before.
    const bool rounded = gap == 0.0 && size > 10.0 * kExactShare * std::abs(centre_[l]);
    if (rounded) deviations_[l] = std::min(size / 10.0, unexplained);
    rough_[l] = (scattered || rounded) && (l >= count(wanted_) || wanted_[l]);
  }
}

bool ProbeReading::is_complete() const {
  for (Index l = 0; l < count(wanted_); ++l) {
    if (wanted_[l] && waiting_[l]) return false;
  }
  return true;
}

NoiseLevels::NoiseLevels(const VectorView& stated, std::vector<bool> modelled)
    : modelled_(std::move(modelled)),
      deviations_((stated.array() > 0.0).select(stated, 0.0)),
      measured_at_(Vector::Ones(stated.size())) {
  require(count(modelled_) <= stated.size(), "The sizes differ.");
  for (const double deviation : deviations_) known_.push_back(deviation > 0.0);
  rough_ = known_;
}

std::vector<bool> NoiseLevels::unknown() const {
  std::vector<bool> flags(modelled_.size());
  for (Index l = 0; l < count(flags); ++l) flags[l] = modelled_[l] && !known_[l];
  return flags;
}

void NoiseLevels::take_in(const ProbeReading& reading) {
  require(reading.centre_.size() == deviations_.size(), "The sizes differ.");
  const Vector sizes = reading.centre_.cwiseAbs();
  if (first_sizes_.size() == 0) first_sizes_ = sizes;
  const Vector seen = rough_deviations();
  for (Index l = 0; l < sizes.size(); ++l) {
    // One pair of probes may agree by chance, so noise that has been seen only fades.
    const double faded = 0.5 * seen[l] * std::clamp(sizes[l] / measured_at_[l], kLeastShrunk, 1.0);
    const double measured = reading.deviations_[l];
    if (!known_[l]) deviations_[l] = std::max(measured, faded);
    measured_at_[l] = sizes[l] > 0.0 ? sizes[l] : kInfinity;
    const double rounding = kExactShare * std::max(sizes[l], 1e-3 * first_sizes_[l]);
    rough_[l] = rough_[l] || (reading.rough_[l] && measured > rounding);
  }
}

Vector NoiseLevels::at(const VectorView& values) const {
  require(values.size() == count(modelled_), "The sizes differ.");
  Vector noise = Vector::Zero(values.size());
  for (Index l = 0; l < noise.size(); ++l) {
    if (!modelled_[l]) continue;
    const double size = std::abs(values[l]);
    const double shrunk = known_[l] ? 1.0 : std::clamp(size / measured_at_[l], kLeastShrunk, 1.0);
    noise[l] = std::max(deviations_[l] * shrunk, 2.0 * kEpsilon * size);
  }
  return noise;
}

Vector NoiseLevels::rough_deviations() const {
  Vector rough = deviations_;
  for (Index l = 0; l < rough.size(); ++l) rough[l] = rough_[l] ? rough[l] : 0.0;
  return rough;
}

}  // namespace paretrust
