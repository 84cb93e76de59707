#include "steps/slopes.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "programs/direction.hpp"
#include "support/linalg.hpp"

namespace paretrust {
namespace {

/// ω of two gradients in a box: the least, over their convex combinations, of how far that can
/// fall. The fall is piecewise linear in the weight, with a kink where an entry changes its sign.
double two_in_a_box(const VectorView& first, const VectorView& second, const Region& steps) {
  const auto end = [&](Index j, double slope) {
    return (slope > 0.0 ? steps.lower() : steps.upper())[j];
  };
  // Each kink lies at a ratio of the first weight to the second.
  std::vector<std::pair<double, Index>> kinks;
  kinks.reserve(first.size());
  double rate = 0.0;  // Of the fall, as the first weight grows from zero.
  for (Index j = 0; j < first.size(); ++j) {
    rate -= (first[j] - second[j]) * end(j, second[j] != 0.0 ? second[j] : first[j]);
    if (std::min(first[j], second[j]) < 0.0 && std::max(first[j], second[j]) > 0.0) {
      kinks.emplace_back(-second[j] / first[j], j);
    }
  }
  std::sort(kinks.begin(), kinks.end());
  double ratio = 0.0;
  for (const auto& [at, j] : kinks) {
    if (rate >= 0.0) break;
    rate += std::abs(first[j] - second[j]) * (steps.upper()[j] - steps.lower()[j]);
    ratio = at;
  }
  if (rate < 0.0) ratio = kInfinity;
  const double of_first = 1.0 / (1.0 + 1.0 / ratio);
  const double of_second = 1.0 / (1.0 + ratio);
  double fall = 0.0;
  for (Index j = 0; j < first.size(); ++j) {
    const double slope = of_first * first[j] + of_second * second[j];
    fall -= slope * end(j, slope);
  }
  return fall;
}

}  // namespace

double criticality(const VectorView& values, const RowsView& jacobian, Index k,
                   const Region& steps) {
  const Index limits = values.size() - k;
  require(k > 0 && limits >= 0 && jacobian.rows() == values.size(), "The sizes differ.");
  if (!jacobian.allFinite()) return std::nan("");
  if (k <= 2 && limits == 0 && steps.rows().rows() == 0) {
    require(jacobian.cols() == steps.dimension(), "The sizes differ.");
    return two_in_a_box(jacobian.row(0), jacobian.row(k - 1), steps);
  }
  const Vector room = (-values.tail(limits)).cwiseMax(0.0);
  DirectionProgram program;
  program.load(jacobian.topRows(k), Vector::Zero(k),
               limits > 0 ? steps.with_rows(jacobian.bottomRows(limits), room) : steps);
  return program.solve().omega;
}

Vector slope_units(const RowsView& gradients, const Region& steps, const VectorView& slope_changes,
                   double least) {
  require(slope_changes.size() == gradients.rows(), "The sizes differ.");
  Vector units = largest_falls(gradients, steps);
  for (Index l = 0; l < units.size(); ++l) {
    const Vector gradient = gradients.row(l);
    const double unit = std::max(units[l] + slope_changes[l], least * gradient.lpNorm<1>());
    units[l] = unit > 0.0 ? unit : 1.0;
  }
  return units;
}

}  // namespace paretrust
