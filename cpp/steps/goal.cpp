#include "steps/goal.hpp"

#include <utility>

namespace paretrust {

Region Goal::confine(Region region, const VectorView& origin) const {
  if (frozen.empty()) return region;
  require(count(frozen) == region.dimension() && origin.size() == count(frozen), "Sizes differ.");
  Vector lower = region.lower();
  Vector upper = region.upper();
  for (Index j = 0; j < count(frozen); ++j) {
    if (frozen[j]) lower[j] = upper[j] = origin[j];
  }
  return {lower, upper, region.rows(), region.limits()};
}

LinearGoal Goal::linearized(const VectorView& values, const RowsView& jacobian,
                            const Region& steps) const {
  Region allowed = limits.outputs.empty() ? steps
                                          : steps.with_rows(limits.gradients(jacobian),
                                                            (-limits.terms(values)).cwiseMax(0.0));
  return {merit.gradients(jacobian), merit.terms(values),
          confine(std::move(allowed), Vector::Zero(count(frozen)))};
}

Merit in_pieces(const Merit& merit, const Indices& owners, Index width, Indices& terms) {
  Indices outputs;
  terms.clear();
  for (Index term = 0; term < count(merit.outputs); ++term) {
    for (Index piece = 0; piece < count(owners); ++piece) {
      if (owners[piece] == merit.outputs[term]) outputs.push_back(width + piece);
    }
    if (outputs.size() == terms.size()) outputs.push_back(merit.outputs[term]);
    terms.resize(outputs.size(), term);
  }
  return {std::move(outputs), entries_of(merit.levels, terms), entries_of(merit.scales, terms)};
}

Vector folded(const VectorView& weights, const Indices& terms) {
  Vector sums = Vector::Zero(terms.empty() ? 0 : terms.back() + 1);
  for (Index i = 0; i < count(terms); ++i) sums[terms[i]] += weights[i];
  return sums;
}

}  // namespace paretrust
