#pragma once

#include <optional>
#include <vector>

#include "support/arrays.hpp"

namespace paretrust {

/// The positions that one variable allows. A continuous one has a count of 0.
struct Grid {
  Index size = 0;
  /// In rising order. If there are none, the `size` positions are spaced evenly from 0 to 1.
  Vector positions;

  double at(Index place) const;
  Index nearest(double position) const;
};

/// Finds points on grids that meet the linear constraints rows·s ≤ limits.
///
/// A search may need hundreds of them in each step, and an integer program would take a thousand
/// times as long for each. The price is that a point may be missed.
class Rounding {
 public:
  /// The rows have unit length, and may be broken by `tolerance`. An equality is two of them.
  Rounding(std::vector<Grid> grids, const RowsView& rows, const VectorView& limits,
           double tolerance);

  Index dimension() const { return rows_.cols(); }

  struct Beam {
    /// Nearest first. Their continuous variables are the target's, and may still have to move.
    std::vector<Vector> points;
    /// Whether no other values of the discrete variables can meet the rows.
    bool exhaustive = true;
  };

  /// A beam search. It fixes the discrete variables one at a time, and drops a partial point if the
  /// remaining variables cannot mend one of the rows anywhere between `lower` and `upper`.
  Beam beam(const Vector& target, const Vector& lower, const Vector& upper) const;

  /// An allowed point near `target` between `lower` and `upper`, which lie on the grids.
  std::optional<Vector> nearest(const Vector& target, const Vector& lower,
                                const Vector& upper) const;

 private:
  Vector rounded(Vector point) const;
  /// A near point that meets the rows, without regard to the grids.
  std::optional<Vector> projected(Vector point, const Vector& lower, const Vector& upper) const;
  /// The same, with only the continuous variables moved.
  std::optional<Vector> completed(const Vector& point, Vector lower, Vector upper) const;
  /// Kaczmarz's method: projects on the most broken row, in turn. Says whether all are then met.
  bool sweep(Vector& point, const Vector& lower, const Vector& upper) const;

  std::vector<Grid> grids_;
  RowMatrix rows_;
  Vector limits_;
  double tolerance_;
};

}  // namespace paretrust
