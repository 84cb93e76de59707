#pragma once

#include "rbf/history_fit.hpp"
#include "rbf/surrogate.hpp"

namespace paretrust {

/// Models of several outputs, each fitted to the stored points that are nearest in its own metric.
class HistoryModel final : public Surrogate {
 public:
  HistoryModel(Index dimension, Indices columns);

  /// Fits the `columns` of `values` about the row `centre`, on up to `most` of the `usable` rows.
  /// Raises if the values overflow.
  void fit(const RowsView& points, const RowsView& values, const bool* usable, Index centre,
           Index most);
  /// Takes the measured standard deviations of the outputs' noise, at these values.
  void set_noise(const VectorView& deviations, const VectorView& values);

  /// The point of `region` near the centre that would teach the slopes most, after `step` has
  /// failed. It lies within `radius`, or within `widest` where the noise needs that.
  Vector geometry_point(const Region& region, const VectorView& step, double radius,
                        double widest) const;
  /// Per output: the noise's standard deviation, and how far the fit lies above the centre's value.
  Vector noise() const;
  Vector offsets() const;

  Index dimension() const override { return centre_.size(); }
  Index outputs() const override { return count(columns_); }
  Vector values(const VectorView& x) const override;
  RowMatrix jacobian(const VectorView& x) const override;
  Vector hessian_bound(const Region& region) const override;
  Matrix convex_hessian(Index output) const override { return fits_.at(output).convex_hessian(); }

 private:
  Vector offset(const VectorView& x) const;
  double information(const Vector& step) const;

  Indices columns_;
  Vector centre_;
  Vector centre_values_;
  std::vector<Prior> priors_;
  std::vector<HistoryFit> fits_;
};

}  // namespace paretrust
