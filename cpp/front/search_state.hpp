#pragma once

#include "front/hypervolume_improvement.hpp"

namespace paretrust {

/// The shared history, and the state of the search over it. Lists of rows are in rising order.
struct SearchState {
  RowsView x, values;
  Indices good, failed, pending;
  /// The rows that have trust regions, in any order, and the radius of every row.
  Indices centres;
  VectorView radii;
  /// Whether the centres are feasible, and so form a front.
  bool feasible;
  /// Objectives are scaled to (value - ideal) / range, and `measure` is in those units.
  Vector ideal, range;
  Measure measure;

  RowMatrix scaled_objectives(const Indices& rows) const {
    RowMatrix scaled(count(rows), ideal.size());
    for (Index j = 0; j < scaled.cols(); ++j) {
      scaled.col(j) = (entries_of(values.col(j), rows).array() - ideal[j]) / range[j];
    }
    return scaled.cwiseMin(kHuge).cwiseMax(-kHuge);
  }

  /// The limit of a scaled objective, so that its square does not overflow.
  static constexpr double kHuge = 1e100;
};

}  // namespace paretrust
