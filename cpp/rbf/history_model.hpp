#pragma once

#include <vector>

#include "rbf/surrogate.hpp"

namespace paretrust {

/// Models of several outputs. The outputs of one group share a fit, on the stored points that are
/// nearest in that fit's metric.
class HistoryModel final : public Surrogate {
 public:
  /// Each group lists columns of the values. The outputs are these columns, group after group.
  HistoryModel(Index dimension, const std::vector<Indices>& groups);
  ~HistoryModel() override;

  /// Fits the model about the row `centre`, on up to `most` of the `usable` rows. Raises if the
  /// values overflow.
  ///
  /// With `may_update`, the rows of the last call must be as they were. A fit then only takes in
  /// the new ones, as long as they are few, lie near, and bear out its predictions.
  void fit(const RowsView& points, const RowsView& values, const bool* usable, Index centre,
           Index most, bool may_update);
  /// Takes the standard deviations of the outputs' noise. Those that are not `known` were measured
  /// at `values`, and only start what the likelihood learns.
  void set_noise(const VectorView& deviations, const VectorView& values,
                 const std::vector<bool>& known);
  /// The point of `region` near the centre that would teach the slopes most, after `step` has
  /// failed. It lies within `radius`, or within `widest` where the noise needs that. The last
  /// fit must not have been an update.
  Vector geometry_point(const Region& region, const VectorView& step, double radius,
                        double widest) const;
  /// Per output: the noise's standard deviation, and how far the fit lies above the centre's value.
  Vector noise() const;
  Vector offsets() const;

  Index dimension() const override { return centre_.size(); }
  Index outputs() const override { return outputs_; }
  Vector values(const VectorView& x) const override;
  RowMatrix jacobian(const VectorView& x) const override;
  Vector hessian_bound(const Region& region) const override;
  Matrix convex_hessian(Index output) const override;

 private:
  struct Group;

  void check_point(const VectorView& x) const;
  double information(const Vector& step) const;

  std::vector<Group> groups_;
  Index outputs_ = 0;
  Vector centre_;
  Vector noise_;
  Vector noise_values_;
  std::vector<bool> seen_;  ///< The rows that were usable in the last fit; empty if that failed.
};

}  // namespace paretrust
