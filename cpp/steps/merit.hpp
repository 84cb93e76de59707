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

  void check(const Surrogate& models) const {
    require(levels.size() == count(outputs) && scales.size() == count(outputs), "Sizes differ.");
    require((scales.array() > 0.0).all(), "The scales must be positive.");
    for (const Index output : outputs) {
      require(output >= 0 && output < models.outputs(), "There is no such output.");
    }
  }

  Vector terms(const Vector& values) const {
    return (entries_of(values, outputs) - levels).cwiseQuotient(scales);
  }

  /// Infinite where a model has no value, so that searches turn back.
  double operator()(const Vector& values) const {
    return values.allFinite() ? largest(terms(values), -kInfinity) : kInfinity;
  }
};

}  // namespace paretrust
