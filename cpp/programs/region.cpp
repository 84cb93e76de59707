#include "programs/region.hpp"

#include <algorithm>
#include "support/linalg.hpp"

namespace paretrust {
namespace {

/// Rounding allowed in a row of unit length.
constexpr double kRowRounding = 1e-13;

}  // namespace

Region::Region(const VectorView& lower, const VectorView& upper, const RowsView& rows,
               const VectorView& limits)
    : lower_(lower), upper_(upper), rows_(rows), limits_(limits) {
  require(upper.size() == lower.size() && rows.cols() == lower.size(), "The dimensions differ.");
  require(limits.size() == rows.rows(), "There must be one limit per row.");
  require((lower.array() <= upper.array()).all(), "Each lower bound must be at most its upper.");
}

Region Region::around(const VectorView& centre, double radius) const {
  require(centre.size() == dimension() && radius >= 0.0, "The centre or the radius is wrong.");
  const Vector lower = clip(centre.array() - radius);
  const Vector upper = clip(centre.array() + radius);
  Indices reached;
  for (Index i = 0; i < rows_.rows(); ++i) {
    const auto row = rows_.row(i).transpose().array();
    if ((row * lower.array()).max(row * upper.array()).sum() > limits_[i]) reached.push_back(i);
  }
  return {lower, upper, rows_of(rows_, reached), entries_of(limits_, reached)};
}

Region Region::steps_from(const VectorView& centre, double radius) const {
  require(radius > 0.0, "The radius must be positive.");
  const Region near = around(centre, radius);
  const Vector room = near.limits_ - times(near.rows_, centre);
  return {((near.lower_ - centre) / radius).cwiseMin(0.0),
          ((near.upper_ - centre) / radius).cwiseMax(0.0), near.rows_, room.cwiseMax(0.0) / radius};
}

Region Region::with_rows(const RowsView& rows, const VectorView& limits) const {
  require(rows.cols() == dimension() && limits.size() == rows.rows(), "The sizes differ.");
  RowMatrix all_rows(rows_.rows() + rows.rows(), dimension());
  Vector all_limits(all_rows.rows());
  all_rows << rows_, rows;
  all_limits << limits_, limits;
  return {lower_, upper_, all_rows, all_limits};
}

bool Region::contains(const VectorView& x) const {
  require(x.size() == dimension(), "The point has the wrong dimension.");
  return (x.array() >= lower_.array() && x.array() <= upper_.array()).all() &&
         largest(times(rows_, x) - limits_) <= kRowRounding;
}

double Region::longest_step(const VectorView& x, const VectorView& d) const {
  require(x.size() == dimension() && d.size() == dimension(), "The dimensions differ.");
  double longest = kInfinity;
  for (Index j = 0; j < dimension(); ++j) {
    if (d[j] != 0.0) longest = std::min(longest, ((d[j] > 0.0 ? upper_ : lower_)[j] - x[j]) / d[j]);
  }
  for (Index i = 0; i < rows_.rows(); ++i) {
    const double rate = rows_.row(i).dot(d);
    const double room = std::max(0.0, limits_[i] - rows_.row(i).dot(x)) + kRowRounding;
    if (rate > kRowRounding * d.norm()) longest = std::min(longest, room / rate);
  }
  return std::max(longest, 0.0);
}

}  // namespace paretrust
