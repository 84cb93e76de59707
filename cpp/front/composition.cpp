#include "front/composition.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/linalg.hpp"

namespace paretrust {
namespace {

/// The step of a finite difference in the unit box. A smaller one would drown in the rounding of
/// the predictions.
constexpr double kDifferenceStep = 1e-4;
/// A piece that lies so many temperatures below the largest has no weight.
constexpr double kNegligible = 20;

/// Reduces the `size` values of the pieces, and replaces each by the result's slope in it.
double reduce(const PiecewiseFormula& formula, double softness, double* pieces, Index size) {
  double reduced = 0;
  if (formula.squares) {
    for (Index p = 0; p < size; ++p) {
      reduced += pieces[p] * pieces[p];
      pieces[p] *= 2 * formula.factor;
    }
    return formula.factor * reduced + formula.offset;
  }
  reduced = *std::max_element(pieces, pieces + size);
  if (softness > 0) {
    double total = 0;
    for (Index p = 0; p < size; ++p) {
      const double below = (reduced - pieces[p]) / softness;
      total += pieces[p] = below < kNegligible ? std::exp(-below) : 0;
    }
    for (Index p = 0; p < size; ++p) pieces[p] *= formula.factor / total;
    reduced += softness * std::log(total);
  }
  return formula.factor * reduced + formula.offset;
}

double sharp_value(const PiecewiseFormula& formula, const VectorView& outputs) {
  Vector pieces = times(formula.pieces, outputs);
  return reduce(formula, 0, pieces.data(), pieces.size());
}

}  // namespace

Composition::Composition(std::vector<const GaussianProcess*> processes, const RowsView& draws,
                         std::vector<PiecewiseFormula> formulas, Exact exact, Climbing climbing)
    : processes_(std::move(processes)),
      draws_(draws.transpose()),
      formulas_(std::move(formulas)),
      exact_(std::move(exact)),
      climbing_(climbing),
      queries_(processes_.size()),
      deviations_(processes_.size()),
      outputs_(Matrix::Ones(draws.cols() + 1, draws.rows())),
      samples_(draws.rows(), count(formulas_)),
      by_piece_(formulas_.size()),
      own_slopes_(processes_.size()) {
  require(!processes_.empty() && draws.rows() > 1 && climbing.softness > 0,
          "A composition needs a process, samples and some softness.");
  require(exact_ || climbing.gradients == 0, "Only true formulas can be differentiated.");
  Index outputs = 0;
  for (const GaussianProcess* process : processes_) {
    require(process != nullptr && process->fitted() && process->dimension() == dimension(),
            "Each process must be fitted, in the same variables.");
    outputs += 1 + process->followers();
  }
  require(outputs == draws.cols(), "There must be one draw per modelled output.");
  for (const PiecewiseFormula& formula : formulas_) {
    require(
        formula.column >= 0 && formula.pieces.rows() > 0 && formula.pieces.cols() == outputs + 1,
        "A formula needs pieces, with a slope per modelled output and a constant.");
  }
  rounding_ = start_shift_ = Vector::Zero(count(formulas_));
  start_ = Vector::Zero(dimension());
  shift_slopes_ = Matrix::Zero(count(formulas_), dimension());
}

void Composition::predict(const Vector& x) {
  Index row = 0;
  for (std::size_t b = 0; b < processes_.size(); ++b) {
    const GaussianProcess& process = *processes_[b];
    const auto [mean, deviation] = process.predict(x, queries_[b]);
    const Vector means = process.follower_means(queries_[b]);
    deviations_[b] = deviation;
    for (Index s = 0; s < draws_.cols(); ++s) {
      outputs_(row, s) = process.warp().invert(mean + deviation * draws_(row, s));
      for (Index c = 0; c < means.size(); ++c)
        outputs_(row + 1 + c, s) = means[c] + deviation * draws_(row + 1 + c, s);
    }
    row += 1 + means.size();
  }
}

Vector Composition::shift_at(const Vector& x) {
  predict(x);
  Vector shift = exact_(x, outputs_.col(0).head(draws_.rows()));
  require(shift.size() == count(formulas_), "There must be one true value per formula.");
  for (Index f = 0; f < shift.size(); ++f) shift[f] -= sharp_value(formulas_[f], outputs_.col(0));
  return shift;
}

Matrix Composition::shift_slopes(const Vector& x, const Vector& shift) {
  Matrix slopes(shift.size(), x.size());
  for (Index i = 0; i < x.size(); ++i) {
    const double step = x[i] < 0.5 ? kDifferenceStep : -kDifferenceStep;
    Vector moved = x;
    moved[i] += step;
    const Vector there = shift_at(moved);
    for (Index f = 0; f < shift.size(); ++f) {
      const double slope = (there[f] - shift[f]) / step;
      slopes(f, i) = std::isfinite(slope) && !processes_[0]->is_categorical(i) ? slope : 0;
    }
  }
  predict(x);
  return slopes;
}

void Composition::start_climb(const Vector& x, Index objectives) {
  start_ = x;
  gradients_left_ = climbing_.gradients;
  if (exact_ && climbing_.gradients <= 1) start_shift_ = shift_at(x);
  if (climbing_.gradients == 1) shift_slopes_ = shift_slopes(x, start_shift_);
  // Rounding the kinks raises a largest piece. That would hide a small gain, so it is taken off
  // the objectives. A limit keeps it as a margin.
  predict(x);
  for (Index f = 0; f < rounding_.size(); ++f) {
    const PiecewiseFormula& formula = formulas_[f];
    Vector pieces = times(formula.pieces, outputs_.col(0));
    const double soft = reduce(formula, climbing_.softness, pieces.data(), pieces.size());
    rounding_[f] = formula.column < objectives ? soft - sharp_value(formula, outputs_.col(0)) : 0;
  }
}

const Matrix& Composition::sample(const Vector& x, bool for_rating) {
  at_ = x;
  if (exact_ && (for_rating || climbing_.gradients > 1)) {
    shift_ = shift_at(x);
  } else {
    predict(x);
    shift_ = start_shift_ + times(shift_slopes_, x - start_);
  }
  const double softness = for_rating ? 0 : climbing_.softness;
  for (Index f = 0; f < count(formulas_); ++f) {
    Matrix& pieces = by_piece_[f] = product(formulas_[f].pieces, outputs_);
    const double shift = shift_[f] - (for_rating ? 0 : rounding_[f]);
    for (Index s = 0; s < samples_.rows(); ++s)
      samples_(s, f) = shift + reduce(formulas_[f], softness, &pieces(0, s), pieces.rows());
  }
  return samples_;
}

bool Composition::differentiate() {
  if (climbing_.gradients > 1) {
    if (gradients_left_-- <= 0) return false;
    shift_slopes_ = shift_slopes(at_, shift_);
  }
  for (std::size_t b = 0; b < processes_.size(); ++b)
    own_slopes_[b] = processes_[b]->slopes(queries_[b]);
  return true;
}

Vector Composition::slope(const Matrix& weights) const {
  Vector slope = Vector::Zero(dimension());
  Matrix by_output = Matrix::Zero(outputs_.rows(), outputs_.cols());
  for (Index f = 0; f < count(formulas_); ++f) {
    if (weights.col(f).isZero(0)) continue;
    const Matrix weighted = by_piece_[f] * weights.col(f).asDiagonal();
    add_product(by_output, 1.0, formulas_[f].pieces.transpose(), weighted);
    slope += weights.col(f).sum() * shift_slopes_.row(f).transpose();
  }
  Index row = 0;
  for (std::size_t b = 0; b < processes_.size(); ++b) {
    const GaussianProcess& process = *processes_[b];
    const Warp& warp = process.warp();
    Vector by_follower = Vector::Zero(process.followers());
    double by_mean = 0, by_deviation = 0;
    for (Index s = 0; s < draws_.cols(); ++s) {
      const double own = by_output(row, s) * warp.spread * warp.stretch(outputs_(row, s));
      by_mean += own;
      by_deviation += own * draws_(row, s);
      for (Index c = 0; c < by_follower.size(); ++c) {
        by_follower[c] += by_output(row + 1 + c, s);
        by_deviation += by_output(row + 1 + c, s) * draws_(row + 1 + c, s);
      }
    }
    const double by_half_variance = deviations_[b] > 0 ? by_deviation / deviations_[b] : 0;
    slope += by_mean * own_slopes_[b].col(0) + by_half_variance * own_slopes_[b].col(1);
    if (by_follower.size() > 0) slope += process.follower_slope(queries_[b], by_follower);
    row += 1 + by_follower.size();
  }
  return slope;
}

}  // namespace paretrust
