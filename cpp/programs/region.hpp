#pragma once

#include "support/arrays.hpp"

namespace paretrust {

/// The polytope lower ≤ x ≤ upper, rows·x ≤ limits. Without rows it is a box, perhaps unbounded.
class Region {
 public:
  Region(const VectorView& lower, const VectorView& upper, const RowsView& rows,
         const VectorView& limits);

  Index dimension() const { return lower_.size(); }
  const Vector& lower() const { return lower_; }
  const Vector& upper() const { return upper_; }
  const RowMatrix& rows() const { return rows_; }
  const Vector& limits() const { return limits_; }

  /// The part within `radius` of `centre` in the ∞-norm: B in (2). Rows out of reach are dropped.
  Region around(const VectorView& centre, double radius) const;
  /// The same, as the steps (x − centre)/radius. The centre counts as inside, whatever the
  /// rounding.
  Region steps_from(const VectorView& centre, double radius) const;
  Region with_rows(const RowsView& rows, const VectorView& limits) const;

  bool contains(const VectorView& x) const;
  Vector clip(const Vector& x) const { return x.cwiseMax(lower_).cwiseMin(upper_); }
  /// The largest σ for which x + σd stays inside.
  double longest_step(const VectorView& x, const VectorView& d) const;

 private:
  Vector lower_;
  Vector upper_;
  RowMatrix rows_;
  Vector limits_;
};

}  // namespace paretrust
