#pragma once

#include "rbf/history_fit.hpp"
#include "rbf/surrogate.hpp"

namespace paretrust {

/// Models of several outputs. The outputs of one group share a fit, on the stored points that are
/// nearest in that fit's metric.
class HistoryModel final : public Surrogate {
 public:
  /// Each group lists columns of the values. The outputs are these columns, group after group.
  HistoryModel(Index dimension, const std::vector<Indices>& groups);

  /// Fits the model about the row `centre`, on up to `most` of the `usable` rows. Raises if the
  /// values overflow.
  void fit(const RowsView& points, const RowsView& values, const bool* usable, Index centre,
           Index most);
  /// Takes the standard deviations of the outputs' noise. Those that are not `known` were measured
  /// at `values`, and only start what the likelihood learns.
  void set_noise(const VectorView& deviations, const VectorView& values,
                 const std::vector<bool>& known);
  /// The point of `region` near the centre that would teach the slopes most, after `step` has
  /// failed. It lies within `radius`, or within `widest` where the noise needs that.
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
  struct Group {
    Indices columns;
    Index first;  ///< Its first output.
    Prior prior;
    bool noise_is_new = false;
    bool noise_is_known = false;

    Eigen::VectorBlock<Vector> of(Vector& all) const { return all.segment(first, count(columns)); }
  };

  HistoryFit fit_group(Group& group, const Matrix& steps, const Matrix& changes,
                       const Vector& centre_values, const Vector& sizes);
  Vector offset(const VectorView& x) const;
  double information(const Vector& step) const;

  std::vector<Group> groups_;
  Index outputs_ = 0;
  Vector centre_;
  Vector centre_values_;
  Vector sizes_;  ///< Of each output's changes, beside those of a typical one in its group.
  Vector noise_;
  Vector noise_values_;
  std::vector<HistoryFit> fits_;
};

}  // namespace paretrust
