#pragma once

#include "programs/region.hpp"

namespace paretrust {

/// Builds a poised set about a centre, one direction at a time (section 4.3).
///
/// It keeps the Householder reflections that turn the chosen points onto the first axes. A point's
/// pivot is its distance from the affine span of those chosen. Pivots of at least θΔ, for points
/// within θ₁Δ, bound the inverse of the interpolation matrix, which makes the set Λ-poised.
class AffineBasis {
 public:
  explicit AffineBasis(const VectorView& centre);

  Index missing() const { return missing_; }
  RowMatrix missing_directions() const;

  /// Takes the candidate with the largest pivot, while that exceeds `least`. Returns their
  /// positions.
  Indices select(const RowsView& candidates, double least);
  /// Takes new points of the region, within `radius`, for up to `most` missing directions.
  ///
  /// Each lies on the side with more room, or with `other_side` opposite where there is room.
  /// In a box its pivot is at least half of min(radius, ½).
  RowMatrix sample(const Region& region, double radius, Index most, bool other_side);

 private:
  /// Covers the direction that has these coordinates among the missing ones.
  void cover(const Vector& coordinates);
  /// Applies the reflections from number `first` on.
  void reflect(Eigen::Ref<Matrix> columns, Index first) const;
  /// Missing direction i, of length 1.
  Vector direction(Index i) const;
  /// `select` for the last panel, by Householder's QR with pivoting. Each row of `parts` holds a
  /// candidate's coordinates along the missing directions.
  Indices cover_rest(Matrix parts, double least);
  Index covered() const { return centre_.size() - missing_; }

  Vector centre_;
  Matrix reflectors_;  ///< Column j is the v of I − vvᵀ, from row j down.
  Index missing_;
};

/// n steps from `centre` that stay in the region, are at most `radius` long and span the space.
/// In a box, step i lies along axis i.
RowMatrix spanning_steps(const Region& region, const VectorView& centre, double radius);

struct Neighbour {
  double square;    ///< Of its Euclidean distance from the centre.
  double distance;  ///< In the ∞-norm.
  Index row;
};

/// The rows of `points` that `usable` marks and that lie within `radius` in the ∞-norm, other
/// than `centre` itself, nearest first.
std::vector<Neighbour> neighbours(const RowsView& points, const bool* usable,
                                  const VectorView& centre, double radius);
/// The rows of the nearest `most` neighbours among those within `radius`.
Indices rows_within(const std::vector<Neighbour>& neighbours, double radius, Index most);
/// The same search as `neighbours`, for a caller that needs only the rows.
Indices nearest_within(const RowsView& points, const bool* usable, const VectorView& centre,
                       double radius);

}  // namespace paretrust
