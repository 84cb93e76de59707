#include "continuation/secant_model.hpp"

#include <algorithm>
#include <cmath>

#include "support/linalg.hpp"

namespace paretrust {
namespace {

/// The warp is fitted to so many of the nearest steps, since it changes along a front.
constexpr Index kSections = 8;
/// Across those steps, the warp changes the slopes by at most e to this power.
constexpr double kStrongestWarp = 4.0;
constexpr int kWarpsTried = 20;
/// Below this tq the logarithm gives way to its tangent, so that a model stays finite.
constexpr double kLeastArgument = -0.8;
/// One end of a step may show this many times the curvature of the other.
constexpr double kWildestEnd = 20.0;
/// Off the secants, the curvature is at most this multiple of the median variable's own.
constexpr double kStifferThanMost = 3.0;
/// No factor on a gradient exceeds e to this power.
constexpr double kLargestExponent = 8.0;

double bounded_exp(double exponent) {
  return std::exp(std::clamp(exponent, -kLargestExponent, kLargestExponent));
}

/// The q for which the model changes by `change`.
double unwarped(double change, double warp) {
  return warp == 0.0 ? change : std::expm1(std::min(warp * change, kLargestExponent)) / warp;
}

double median(Vector entries) {
  std::sort(entries.begin(), entries.end());
  return 0.5 * (entries[entries.size() / 2] + entries[(entries.size() - 1) / 2]);
}

/// Whether a step's two ends disagree about its curvature, as beside the infinite slope of a root.
bool is_wild(const Eigen::Array<double, Eigen::Dynamic, 4>& section) {
  const Eigen::ArrayXd rise = section.col(0) - section.col(1);
  const Eigen::ArrayXd late = (section.col(2) - rise).abs();
  const Eigen::ArrayXd early = (rise - section.col(3)).abs();
  return (late.max(early) > kWildestEnd * late.min(early).max(rise.abs())).any();
}

/// Each variable's own curvature, as a multiple of the `usual` one. It is trusted as far as a
/// diagonal matrix explains the secants better than it would by chance.
Vector diagonal_factors(const Matrix& steps, const Matrix& changes, double usual) {
  const Eigen::ArrayXd ss = steps.rowwise().squaredNorm();
  const Eigen::ArrayXd yy = changes.rowwise().squaredNorm();
  const Eigen::ArrayXd sy = steps.cwiseProduct(changes).rowwise().sum().cwiseMax(0.0);
  const double explained =
      (ss * yy > 0.0).select(sy.square() / (ss * yy), 0.0).sum() / (ss > 0.0).cast<double>().sum();
  const double chance = 1.0 / static_cast<double>(steps.cols());
  const double trust = std::clamp((explained - chance) / (1.0 - chance), 0.0, 1.0);
  // A variable that has hardly moved keeps the usual curvature.
  const double prior = 0.02 * ss.mean();
  return ((yy / (usual * usual) + prior) / (ss + prior)).pow(0.5 * trust);
}

}  // namespace

SecantModel::SecantModel(Index dimension, Index outputs, SecantSettings settings)
    : settings_(settings),
      basis_(dimension, settings.memory),
      triangle_(Matrix::Zero(settings.memory, settings.memory)),
      errors_(settings.memory),
      centre_(Vector::Zero(dimension)),
      at_centre_{Vector::Zero(outputs), RowMatrix::Zero(outputs, dimension)},
      warps_(Vector::Zero(outputs)),
      hessians_(outputs, LowRankMatrix(centre_, 0)) {}

bool SecantModel::add_secant(const VectorView& step, const FirstOrder& end,
                             const FirstOrder& start) {
  for (const FirstOrder* side : {&end, &start}) {
    require(step.size() == dimension() && side->values.size() == outputs() &&
                side->jacobian.rows() == outputs() && side->jacobian.cols() == dimension(),
            "Wrong sizes.");
  }
  const Index known = count(secants_);
  if (known == settings_.memory) return false;
  Vector rest = step;
  const double length = rest.norm();
  if (!(length > 0.0)) return true;
  Eigen::Array<double, Eigen::Dynamic, 4> section(outputs(), 4);
  section << end.values, start.values, times(end.jacobian, rest), times(start.jacobian, rest);
  if (is_wild(section)) return true;
  if (count(sections_) < kSections) sections_.push_back(section);
  rest /= length;
  const Vector parts = times(basis_.leftCols(known).transpose(), rest);
  add_times(rest, -1.0, basis_.leftCols(known), parts);
  const double error =
      std::sqrt(1.0 + parts.cwiseProduct(errors_.head(known)).squaredNorm()) / rest.norm();
  if (!(error <= settings_.amplification)) return true;
  triangle_.col(known).head(known + 1) << parts, rest.norm();
  basis_.col(known) = rest.normalized();
  errors_[known] = error;
  secants_.push_back({step, end, start});
  return true;
}

/// On a quadratic, the trapezoidal rule gives each step's change exactly.
double SecantModel::best_warp(Index output) const {
  double span = 0.0;
  for (const auto& section : sections_) {
    span = std::max(span,
                    (section.row(output).head<2>() - at_centre_.values[output]).abs().maxCoeff());
  }
  double best = 0.0;
  double least = kInfinity;
  for (int i = 0; i <= 2 * kWarpsTried && span > 0.0 && settings_.warps; ++i) {
    const int place = i % 2 == 0 ? i / 2 : -(i + 1) / 2;
    const double strength = kStrongestWarp * place / kWarpsTried;
    double misfit = 0.0;
    for (const auto& section : sections_) {
      const double change = section(output, 0) - section(output, 1);
      const double late = std::exp(strength / span * change) * section(output, 2);
      const double early = section(output, 3);
      const double size = std::abs(late) + std::abs(early);
      const double miss = unwarped(change, strength / span) - 0.5 * (late + early);
      misfit += size > 0.0 ? std::pow(miss / size, 2) : 0.0;
    }
    misfit *= 1.0 + 0.05 * strength * strength;
    if (misfit < least) {
      least = misfit;
      best = strength / span;
    }
  }
  return best;
}

LowRankMatrix SecantModel::hessian(Index output) const {
  const Index rank = count(secants_);
  const Matrix basis = basis_.leftCols(rank);
  Matrix changes(dimension(), rank);
  Matrix images(dimension(), rank);
  for (Index i = 0; i < rank; ++i) {
    const auto gradient = [&](const FirstOrder& at) -> Vector {
      const double rise = at.values[output] - at_centre_.values[output];
      return bounded_exp(warps_[output] * rise) * at.jacobian.row(output);
    };
    const Secant& secant = secants_[i];
    changes.col(i) = (gradient(secant.end) - gradient(secant.start)) / secant.step.norm();
    images.col(i) = changes.col(i);
    add_times(images.col(i), -1.0, images.leftCols(i), triangle_.col(i).head(i));
    images.col(i) /= triangle_(i, i);
  }
  const double steepest = images.colwise().norm().maxCoeff();
  if (!(steepest > 0.0 && steepest < kInfinity)) return {Vector::Zero(dimension()), 0};

  Matrix within = product(basis.transpose(), images);
  add_product(images, -1.0, basis, within);
  const Matrix steps = product(basis, triangle_.topLeftCorner(rank, rank));
  // A few stiff variables may set the curvature along every step, and must not hold back the rest.
  const Eigen::ArrayXd own =
      changes.rowwise().norm().array() / steps.rowwise().norm().array().max(1e-300);
  const double usual =
      std::max(std::min(median(within.diagonal().cwiseAbs()), kStifferThanMost * median(own)),
               1e-8 * steepest);
  Vector diagonal = Vector::Constant(dimension(), usual);
  if (settings_.learns_diagonal && rank > 1)
    diagonal = usual * diagonal_factors(steps, changes, usual);

  // The diagonal D, less DQ(QᵀDQ)⁻¹QᵀD, has no curvature along the steps.
  LowRankMatrix result(diagonal, 2 * rank + 6);
  const Matrix weighted = diagonal.asDiagonal() * basis;
  const SymmetricEigen gram = symmetric_eigen(product(basis.transpose(), weighted));
  for (Index i = 0; i < rank; ++i) {
    result.add(times(weighted, gram.vectors.col(i)), -1.0 / gram.values[i]);
  }
  // Where two secants disagree about an entry of the symmetric matrix, the earlier one counts.
  for (Index j = 1; j < rank; ++j) within.col(j).head(j) = within.row(j).head(j).transpose();
  const SymmetricEigen axes = symmetric_eigen(within);
  for (Index i = 0; i < rank; ++i) {
    const Vector across = times(images, axes.vectors.col(i));
    // A convex function whose curvature is at most `steepest` has at least this much.
    const double least = std::max(across.squaredNorm() / steepest, 1e-8 * steepest);
    const double along = std::max(std::abs(axes.values[i]), least);
    result.add(along * times(basis, axes.vectors.col(i)) + across, 1.0 / along);
  }
  return result;
}

void SecantModel::fit(const VectorView& x, const FirstOrder& there, double reach) {
  require(x.size() == dimension() && there.values.size() == outputs() &&
              there.jacobian.rows() == outputs() && there.jacobian.cols() == dimension(),
          "Wrong sizes.");
  centre_ = x;
  at_centre_ = there;
  const Vector slopes = row_lengths(there.jacobian);
  for (Index l = 0; l < outputs(); ++l) {
    warps_[l] = best_warp(l);
    hessians_[l] = secants_.empty()
                       ? LowRankMatrix(Vector::Constant(dimension(), slopes[l] / reach), 0)
                       : hessian(l);
  }
}

void SecantModel::move(const VectorView& x, const VectorView& values) {
  require(x.size() == dimension() && values.size() == outputs(), "Wrong sizes.");
  const Vector step = x - centre_;
  for (Index l = 0; l < outputs(); ++l) {
    const double factor = bounded_exp(warps_[l] * (at_centre_.values[l] - values[l]));
    at_centre_.jacobian.row(l) += hessians_[l].times(step);
    at_centre_.jacobian.row(l) *= factor;
    if (factor == 1.0) continue;
    LowRankMatrix scaled(Vector::Zero(dimension()), hessians_[l].rank() + 6);
    scaled.add(hessians_[l], factor);
    hessians_[l] = std::move(scaled);
  }
  centre_ = x;
  at_centre_.values = values;
}

void SecantModel::bend(const VectorView& x, const VectorView& values) {
  require(x.size() == dimension() && values.size() == outputs(), "Wrong sizes.");
  const Vector step = x - centre_;
  const Vector slopes = times(at_centre_.jacobian, step);
  const double square = step.squaredNorm();
  for (Index l = 0; l < outputs() && square > 0.0; ++l) {
    LowRankMatrix& matrix = hessians_[l];
    const Vector image = matrix.times(step);
    const double before = step.dot(image);
    const double wanted = 2.0 * (unwarped(values[l] - at_centre_.values[l], warps_[l]) - slopes[l]);
    if (secants_.empty() && !has_bent_) {
      matrix = LowRankMatrix(Vector::Constant(dimension(), std::max(wanted, 0.0) / square), 0);
    } else if (wanted < 2.0 * before && before > 0.0) {
      // Along the image, the matrix stays positive definite and keeps its conjugate directions.
      matrix.add(image, (std::max(wanted / before, 0.01) - 1.0) / before);
    } else if (wanted > before) {
      matrix.add(step, (wanted - before) / (square * square));
    }
  }
  has_bent_ = true;
}

Vector SecantModel::values(const VectorView& x) const {
  require(x.size() == dimension(), "The dimensions differ.");
  const Vector step = x - centre_;
  Vector changes = times(at_centre_.jacobian, step);
  for (Index l = 0; l < outputs(); ++l) {
    changes[l] += 0.5 * hessians_[l].form(step);
    if (warps_[l] == 0.0) continue;
    const double argument = warps_[l] * changes[l];
    const double kept = std::max(argument, kLeastArgument);
    changes[l] = (std::log1p(kept) + (argument - kept) / (1.0 + kept)) / warps_[l];
  }
  return at_centre_.values + changes;
}

RowMatrix SecantModel::jacobian(const VectorView& x) const {
  require(x.size() == dimension(), "The dimensions differ.");
  const Vector step = x - centre_;
  RowMatrix result = at_centre_.jacobian;
  for (Index l = 0; l < outputs(); ++l) {
    const Vector image = hessians_[l].times(step);
    const double change = result.row(l).dot(step) + 0.5 * image.dot(step);
    result.row(l) += image;
    result.row(l) /= 1.0 + std::max(warps_[l] * change, kLeastArgument);
  }
  return result;
}

Vector SecantModel::hessian_bound(const Region& /*region*/) const {
  return Vector::Constant(outputs(), kInfinity);
}

}  // namespace paretrust
