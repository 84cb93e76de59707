#include "steps/merit.hpp"

#include <algorithm>

namespace paretrust {

void Merit::check_sizes(Index width) const {
  require(levels.size() == count(outputs) && scales.size() == count(outputs), "Sizes differ.");
  for (const Index output : outputs) {
    require(output >= 0 && output < width, "There is no such output.");
  }
}

void Merit::check(const Surrogate& models) const {
  check_sizes(models.outputs());
  require((scales.array() > 0.0).all(), "The scales must be positive.");
}

Vector Merit::terms(const VectorView& values) const {
  check_sizes(values.size());
  return (entries_of(values, outputs) - levels).cwiseQuotient(scales);
}

double Merit::operator()(const VectorView& values) const {
  return values.allFinite() ? largest(terms(values), -kInfinity) : kInfinity;
}

RowMatrix Merit::gradients(const RowsView& jacobian) const {
  check_sizes(jacobian.rows());
  RowMatrix rows = rows_of(jacobian, outputs);
  for (Index i = 0; i < rows.rows(); ++i) rows.row(i) /= scales[i];
  return rows;
}

double Merit::weighted(const VectorView& weights, const VectorView& values) const {
  require(weights.size() == count(outputs), "There must be one weight per term.");
  const Vector own = terms(values);
  double sum = 0.0;
  for (Index i = 0; i < own.size(); ++i) sum += weights[i] * own[i];
  return sum;
}

double Merit::fall(const VectorView& before, const VectorView& after, bool each) const {
  if (!each) return (*this)(before) - (*this)(after);
  check_sizes(std::min(before.size(), after.size()));
  double least = kInfinity;
  for (Index i = 0; i < count(outputs); ++i) {
    least = std::min(least, (before[outputs[i]] - after[outputs[i]]) / scales[i]);
  }
  return least;
}

double Merit::ratio(const VectorView& before, const VectorView& actual, const VectorView& predicted,
                    bool each) const {
  if (!each) return decrease_ratio(fall(before, actual, false), fall(before, predicted, false));
  check_sizes(std::min({before.size(), actual.size(), predicted.size()}));
  double least = kInfinity;
  for (const Index l : outputs) {
    least = std::min(least, decrease_ratio(before[l] - actual[l], before[l] - predicted[l]));
  }
  return least;
}

Merit Merit::only(const std::vector<bool>& chosen) const {
  require(chosen.size() == outputs.size(), "There must be one flag per term.");
  Indices positions;
  Indices kept;
  for (Index i = 0; i < count(outputs); ++i) {
    if (!chosen[i]) continue;
    positions.push_back(i);
    kept.push_back(outputs[i]);
  }
  return {kept, entries_of(levels, positions), entries_of(scales, positions)};
}

Merit Merit::joined(const Merit& other) const {
  const Index size = count(outputs) + count(other.outputs);
  Merit both{outputs, Vector(size), Vector(size)};
  both.outputs.insert(both.outputs.end(), other.outputs.begin(), other.outputs.end());
  both.levels << levels, other.levels;
  both.scales << scales, other.scales;
  return both;
}

double decrease_ratio(double actual, double predicted) {
  if (predicted > 0.0) return actual / predicted;
  if (actual == 0.0) return 0.0;
  return actual > 0.0 ? 1.0 : -kInfinity;
}

}  // namespace paretrust
