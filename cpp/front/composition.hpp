#pragma once

#include <functional>
#include <vector>

#include "process/gaussian_process.hpp"

namespace paretrust {

/// One objective or limit, as `factor` times the largest or the sum of squares of its pieces, plus
/// `offset`. A piece is an affine function of the modelled outputs: its slopes, then its constant.
struct PiecewiseFormula {
  /// Where it stands among the objectives and constraints.
  Index column = 0;
  bool squares = false;
  double factor = 1, offset = 0;
  Matrix pieces;
};

/// Samples of formulas of a simulation's outputs, at any point.
///
/// The processes give a joint sample of the outputs for each row of `draws`, which are in standard
/// deviations. The first row is zero, so the first sample is the prediction. The formulas are
/// Python functions, which are too slow to call on every sample. So the pieces give the samples,
/// and one true call at the prediction shifts them all by what the pieces miss there.
class Composition {
 public:
  /// The true formulas, at a point and at a vector of modelled outputs. Empty if the pieces
  /// suffice.
  using Exact = std::function<Vector(const Vector&, const Vector&)>;

  /// How a climb sees the formulas.
  struct Climbing {
    /// The temperature of the log-sum-exp that rounds the kinks of a largest piece.
    double softness = 0;
    /// How often the shift is differentiated. With 0 the climb keeps the shift of its start, with 1
    /// it extrapolates from there, and with more it follows the true formulas.
    int gradients = 0;
  };

  Composition(std::vector<const GaussianProcess*> processes, const RowsView& draws,
              std::vector<PiecewiseFormula> formulas, Exact exact, Climbing climbing);

  /// The standard deviations by which a step keeps clear of a formula's limit.
  double margin = 0;
  /// Each sample of an objective stands for a distribution this wide, as a share of the deviation
  /// of the samples below the prediction. It gives a few samples the tails of many.
  double bandwidth = 0;
  /// How many candidates a search may rate, where each rating calls the true formulas.
  Index most_candidates = 0;

  const std::vector<PiecewiseFormula>& formulas() const { return formulas_; }
  Index dimension() const { return processes_.front()->dimension(); }

  /// Must come before each climb. Formulas before column `objectives` are objectives.
  void start_climb(const Vector& x, Index objectives);
  /// A row per sample and a column per formula. A rating has sharp kinks and the true shift.
  const Matrix& sample(const Vector& x, bool for_rating);
  /// Must come between a climb's `sample` and `slope`. False if its gradients are used up.
  bool differentiate();
  /// The gradient in x of the sum of the last samples, each times its entry of `weights`.
  Vector slope(const Matrix& weights) const;

 private:
  void predict(const Vector& x);
  /// The true formulas less their pieces, at the prediction.
  Vector shift_at(const Vector& x);
  Matrix shift_slopes(const Vector& x, const Vector& shift);

  std::vector<const GaussianProcess*> processes_;
  Matrix draws_;  // a column per sample
  std::vector<PiecewiseFormula> formulas_;
  Exact exact_;
  Climbing climbing_;
  int gradients_left_ = 0;
  Vector start_, start_shift_, rounding_;
  // What the last `sample` found.
  Vector at_, shift_;
  std::vector<GaussianProcess::Query> queries_;
  std::vector<double> deviations_;
  Matrix outputs_, samples_, shift_slopes_;
  std::vector<Matrix> by_piece_, own_slopes_;
};

}  // namespace paretrust
