#include "rbf/history_prior.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/triangular.hpp"

namespace paretrust {
namespace {

constexpr std::size_t kSmoothTerms = kRelativeNoise;
/// The power of ‖u‖ with which each term's variance grows.
constexpr std::array<double, kSmoothTerms> kDegrees{4, 4, 5, 8, 10};
/// Of the quadratic terms' variance. The floors let a term come back; the ceilings keep a fit from
/// explaining all by its highest terms, which would forget the far points.
constexpr std::array<double, kSmoothTerms> kFloors{0, 0, 1e-10, 1e-7, 1e-8};
constexpr std::array<double, kSmoothTerms> kCeilings{0, 0, 0.1, 1.0, 0.1};
/// Before any curvature is seen. Larger high orders would waste what the first wide points show.
constexpr std::array<double, kSmoothTerms> kFirstVariances{0.5, 0.5, 5e-4, 2e-3, 1e-4};
/// Of the other quadratic term, at least: the Hessian stays near the metric, but free to leave it.
constexpr double kLeastRound = 0.3;
constexpr double kLeastQuadratic = 1e-3;
/// The observations that each variance's last value counts for: more is steadier, and slower.
constexpr double kInertia = 0.1;
/// The same for the noise, which must not take up every misfit.
constexpr double kNoiseInertia = 2.0;
/// Of measured noise, the share that is first taken not to shrink with the values.
constexpr double kAbsoluteShare = 0.03;
/// How far the metric moves to the Hessian after one new point, and at most after many. More
/// follows its errors too.
constexpr double kMetricRate = 0.35;
constexpr double kMostMetricRate = 0.7;
/// The metric turns after so many new points, or after n/2 if that is fewer. Each turn needs the
/// Hessian's eigenvectors, and turning after every point saves no evaluations.
constexpr Index kMetricNews = 5;
/// Of the mean curvature. A flatter direction stretches the metric no faster than this one.
constexpr double kLeastCurvature = 0.1;

/// The errors of exact values, as shares of each and of a typical change. With less, the rounding
/// between two close points would pass for curvature; more would cost the last digits.
constexpr double kValueRounding = 1e-14;
constexpr double kChangeRounding = 1e-10;

/// The median; or the n-th least, if that is larger, since fewer points show no slope.
double typical(Vector sizes, Index n) {
  const Index middle = std::min(sizes.size() - 1, std::max(n, sizes.size() / 2));
  std::nth_element(sizes.begin(), sizes.begin() + middle, sizes.end());
  return sizes[middle] > 0.0 ? sizes[middle] : sizes.maxCoeff();
}

}  // namespace

Matrix Prior::adapt(const Matrix& steps, const Vector& changes) {
  Matrix points = product(metric, steps);
  const double length = typical(points.colwise().norm(), steps.rows());
  double change = typical(changes.cwiseAbs(), steps.rows());
  if (!(change > 0.0)) change = unit > 0.0 ? unit : 1.0;
  if (unit > 0.0) {
    const double ratio = std::clamp(unit / change, 1e-50, 1e50);
    for (std::size_t j = 0; j < kSmoothTerms; ++j) {
      variances[j] *= ratio * ratio * std::pow(length, kDegrees[j]);
    }
    variances[kAbsoluteNoise] *= ratio * ratio;
  } else {
    std::copy(kFirstVariances.begin(), kFirstVariances.end(), variances.begin());
  }
  if (measured_noise > 0.0) variances[kAbsoluteNoise] = std::pow(measured_noise / change, 2);
  measured_noise = 0.0;
  unit = change;
  metric /= length;
  return points / length;
}

void Prior::limit_variances() {
  variances[kQuadratic] = std::clamp(variances[kQuadratic], 1e-24, 1e12);
  variances[kRound] = std::clamp(variances[kRound], kLeastRound * variances[kQuadratic], 1e12);
  variances[kQuadratic] = std::max(variances[kQuadratic], kLeastQuadratic * variances[kRound]);
  const double quadratic = variances[kRound] + variances[kQuadratic];
  for (std::size_t j = kQuintic; j < kSmoothTerms; ++j) {
    variances[j] = std::clamp(variances[j], kFloors[j] * quadratic, kCeilings[j] * quadratic);
  }
}

double Prior::learn_variances(const Evidence& evidence) {
  Terms seen{};
  Terms expected{};
  double all_seen = 1e-3;
  double all_expected = 1e-3;
  for (std::size_t j = 0; j < kTerms; ++j) {
    seen[j] = variances[j] * std::max(evidence.seen[j], 0.0);
    expected[j] = variances[j] * std::max(evidence.expected[j], 0.0);
    if (!std::isfinite(seen[j] + expected[j])) return 1.0;
    if (j >= kSmoothTerms) continue;
    all_seen += seen[j];
    all_expected += expected[j];
  }
  const double shared = all_seen / all_expected;
  for (std::size_t j = 0; j < kSmoothTerms; ++j) {
    variances[j] *= (seen[j] + kInertia * shared) / (expected[j] + kInertia);
  }
  if (noise_is_known) return shared;
  for (const Term j : {kRelativeNoise, kAbsoluteNoise}) {
    variances[j] *=
        std::clamp((seen[j] + kNoiseInertia) / (expected[j] + kNoiseInertia), 0.25, 2.0);
  }
  return shared;
}

bool Prior::is_metric_due() const { return news >= std::min(metric.rows() / 2, kMetricNews); }

void Prior::learn_metric(const SymmetricEigen& hessian, double determined) {
  const auto n = static_cast<double>(metric.rows());
  const double mean_square = hessian.values.squaredNorm() / n;
  // An eigenvalue counts with its posterior variance, so that ignorance does not pass for flatness.
  const double unknown = std::max(0.0, (n + 1.0) / 2.0 - determined / n);
  const double floor =
      kLeastCurvature * kLeastCurvature * mean_square + 4.0 * variances[kQuadratic] * unknown;
  if (!(mean_square > 1e-18)) return;
  Vector factors = (hessian.values.array().square() + floor) / (mean_square + floor);
  const Index points = std::max<Index>(std::exchange(news, 0), 1);
  const double rate = std::min(kMetricRate * std::sqrt(points), kMostMetricRate);
  for (double& factor : factors) factor = std::pow(factor, rate / 4.0);
  const Matrix turned = factors.asDiagonal() * product(hessian.vectors.transpose(), metric);
  Matrix form = product(turned.transpose(), turned);
  // Along a valley without any curvature, it would stretch without end.
  form.diagonal() =
      form.diagonal() * (1.0 + 1e-8) + Vector::Constant(form.rows(), 1e-16 * form.trace());
  if (!cholesky_in_place(form)) return;
  metric = Matrix(form.triangularView<Eigen::Lower>()).transpose();
}

void Prior::set_noise(double deviation, double value, bool known) {
  noise_is_known = known;
  const double relative = known ? 0.0 : std::min(deviation / std::abs(value), 0.1);
  variances[kRelativeNoise] = deviation > 0.0 ? relative * relative : 0.0;
  variances[kAbsoluteNoise] = 0.0;
  measured_noise = std::max(kAbsoluteShare * deviation, deviation - relative * std::abs(value));
}

double Prior::noise_variance(double value) const {
  const double relative = variances[kRelativeNoise] + kValueRounding * kValueRounding;
  return relative * value * value + variances[kAbsoluteNoise] + kChangeRounding * kChangeRounding;
}

}  // namespace paretrust
