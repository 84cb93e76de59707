#pragma once

#include <string>
#include <utility>

#include "geometry/pivoting.hpp"
#include "rbf/rbf_model.hpp"

namespace paretrust {

/// The evaluated points about a centre, from which section 4.3 chooses those of a model.
///
/// It only views its arrays, which must outlive it.
class StoredPoints {
 public:
  /// A model will stand for the `columns` of `values`. Only the `usable` rows are considered.
  StoredPoints(const RowsView& points, const RowsView& values, Indices columns, const bool* usable,
               Index centre);

  /// Extends `basis` by pivots above `least`, from the nearest `tried` points within `reach`.
  /// Returns the rows that it took.
  Indices poised(AffineBasis& basis, double reach, double least, Index tried) const;
  /// The model on the centre, on the n poised `rows`, and on extra points up to `most` in all.
  /// Those are the ones that pass RbfModel::add_points among the nearest `tried` within `reach`,
  /// and are returned with it. Raises if the rows are degenerate.
  std::pair<RbfModel, Indices> interpolant(const std::string& kernel, double shape, double radius,
                                           const Indices& rows, double reach, Index tried,
                                           Index most, double least_pivot) const;

 private:
  Indices nearest(double reach, Index tried) const;
  RowMatrix points_at(const Indices& rows) const;

  RowsView points_;
  RowsView values_;
  Indices columns_;
  Index centre_;
  std::vector<Neighbour> neighbours_;
};

}  // namespace paretrust
