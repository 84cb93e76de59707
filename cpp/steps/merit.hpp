#pragma once

#include "rbf/surrogate.hpp"

namespace paretrust {

/// The function max over `outputs` of (value − level)/scale.
///
/// With levels 0 and scales 1 it is the paper's Φ. With the centre's values as levels it is the
/// largest change, which the strict steps use.
struct Merit {
  Indices outputs;
  Vector levels;
  Vector scales;

  /// Raises unless it can be applied to `width` values.
  void check_sizes(Index width) const;
  void check(const Surrogate& models) const;

  Vector terms(const VectorView& values) const;
  /// Infinite where a model has no value, so that searches turn back.
  double operator()(const VectorView& values) const;
  /// The terms' gradients, from those of all outputs.
  RowMatrix gradients(const RowsView& jacobian) const;
  /// The sum of the terms by these weights.
  double weighted(const VectorView& weights, const VectorView& values) const;

  /// How far it falls from `before` to `after`; with `each`, the term that falls least.
  double fall(const VectorView& before, const VectorView& after, bool each) const;
  /// ρ of (3); with `each`, the least of the terms' own ratios, as in Remark 1.
  double ratio(const VectorView& before, const VectorView& actual, const VectorView& predicted,
               bool each) const;

  /// The terms that `chosen` marks.
  Merit only(const std::vector<bool>& chosen) const;
  /// The terms of both.
  Merit joined(const Merit& other) const;
};

/// The actual decrease over the predicted one. A correctly predicted rise must not look like a
/// success, so it gives no positive ratio.
double decrease_ratio(double actual, double predicted);

}  // namespace paretrust
