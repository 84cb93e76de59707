#pragma once

#include <optional>
#include <vector>

#include "support/arrays.hpp"

// The noise in a descent's values, and its measurement by pairs of probes.
//
// The columns are the `width` values that the descent steers by, and then the simulations' outputs.

namespace paretrust {

/// Relative noise below this is the rounding of a long computation, and counts as none.
inline constexpr double kExactShare = 1e-10;

/// What the probes about one iterate show.
///
/// Between two probes that nearly coincide, noise changes fully, and rounded values do not change
/// at all. Any other function changes in proportion to their distance.
class ProbeReading {
 public:
  /// `centre` has the iterate's columns. `wanted` marks the values whose noise is not known.
  ProbeReading(Vector centre, std::vector<bool> wanted);

  /// Whether a wanted value, which no earlier probe has moved, differs at this one.
  bool is_moved_by(const VectorView& first) const;
  /// Reads the columns that `first` is the first to move. The `second` probe, unless it has failed,
  /// lies `ratio` of the first's distance beyond it. `by_slopes` has the values' changes at the
  /// first by their gradients, if these are nearly exact.
  void read(const VectorView& first, const std::optional<Vector>& second, double ratio,
            const std::optional<Vector>& by_slopes);
  /// Whether every wanted value has moved.
  bool is_complete() const;

 private:
  friend class NoiseLevels;

  Vector centre_;
  std::vector<bool> wanted_;
  std::vector<bool> waiting_;
  std::vector<bool> rough_;  ///< The columns whose noise is far above rounding.
  Vector deviations_;
};

/// Per column, the standard deviation of its noise.
class NoiseLevels {
 public:
  /// A positive entry of `stated` is a known deviation. `modelled` has a flag per value, which is
  /// false for a cheap function, whose gradient does not rest on its values.
  NoiseLevels(const VectorView& stated, std::vector<bool> modelled);

  /// The values whose noise only probes can tell.
  std::vector<bool> unknown() const;
  void take_in(const ProbeReading& reading);

  /// The deviations where the values are these. Rounding is the least of them.
  Vector at(const VectorView& values) const;
  /// The values whose noise is far above rounding.
  std::vector<bool> noisy() const { return {rough_.begin(), rough_.begin() + count(modelled_)}; }
  const std::vector<bool>& known() const { return known_; }
  /// Per column: its deviation, with zeros where that is only rounding.
  Vector rough_deviations() const;
  /// Per column: the size of the value at which its noise was measured.
  Vector measured_at() const { return measured_at_.array().isFinite().select(measured_at_, 0.0); }

 private:
  std::vector<bool> modelled_;
  std::vector<bool> known_;
  std::vector<bool> rough_;
  Vector deviations_;
  Vector measured_at_;  ///< Infinite for a value of zero.
  Vector first_sizes_;
};

}  // namespace paretrust
