#include "rbf/stored_points.hpp"

#include <algorithm>

namespace paretrust {

StoredPoints::StoredPoints(const RowsView& points, const RowsView& values, Indices columns,
                           const bool* usable, Index centre)
    : points_(points), values_(values), columns_(std::move(columns)), centre_(centre) {
  require(values.rows() == points.rows() && centre >= 0 && centre < points.rows(), "Sizes differ.");
  for (const Index column : columns_) {
    require(column >= 0 && column < values.cols(), "There is no such column.");
  }
  neighbours_ = neighbours(points, usable, points.row(centre), kInfinity);
}

Indices StoredPoints::nearest(double reach, Index tried) const {
  return rows_within(neighbours_, reach, tried);
}

RowMatrix StoredPoints::points_at(const Indices& rows) const {
  RowMatrix chosen(count(rows), points_.cols());
  for (Index i = 0; i < chosen.rows(); ++i) chosen.row(i) = points_.row(rows[i]);
  return chosen;
}

Indices StoredPoints::poised(AffineBasis& basis, double reach, double least, Index tried) const {
  const Indices candidates = nearest(reach, tried);
  Indices chosen = basis.select(points_at(candidates), least);
  for (Index& place : chosen) place = candidates[place];
  return chosen;
}

std::pair<RbfModel, Indices> StoredPoints::interpolant(const std::string& kernel, double shape,
                                                       double radius, const Indices& rows,
                                                       double reach, Index tried, Index most,
                                                       double least_pivot) const {
  std::vector<bool> taken(points_.rows());
  for (const Index row : rows) {
    require(row >= 0 && row < points_.rows(), "There is no such row.");
    taken[row] = true;
  }
  RbfModel model(kernel, shape, points_.row(centre_), radius, points_at(rows));
  Indices candidates = nearest(reach, tried);
  candidates.erase(
      std::remove_if(candidates.begin(), candidates.end(), [&](Index row) { return taken[row]; }),
      candidates.end());
  Indices extras = model.add_points(points_at(candidates), most, least_pivot, true);
  for (Index& place : extras) place = candidates[place];

  Indices all{centre_};
  all.insert(all.end(), rows.begin(), rows.end());
  all.insert(all.end(), extras.begin(), extras.end());
  RowMatrix values(count(all), count(columns_));
  for (Index i = 0; i < values.rows(); ++i) {
    for (Index l = 0; l < values.cols(); ++l) values(i, l) = values_(all[i], columns_[l]);
  }
  model.fit(values);
  return {std::move(model), std::move(extras)};
}

}  // namespace paretrust
