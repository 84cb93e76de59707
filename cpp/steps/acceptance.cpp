#include "steps/acceptance.hpp"

#include <algorithm>

namespace paretrust {
namespace {

/// From an infeasible iterate, a step that promises less than this multiple of θ² is judged by how
/// far it lowers the violation θ, and not by the objectives.
constexpr double kSwitching = 1e-4;
/// When trials are compared, a violation θ counts as this many times its size in lost decrease.
constexpr double kViolationPrice = 10.0;

}  // namespace

double Step::violation(const VectorView& at) const {
  return constraints.outputs.empty() ? 0.0 : std::max(constraints(at), 0.0);
}

double Step::gain(const VectorView& after) const {
  if (goal.kind == Goal::Kind::kRestore) return goal.merit.fall(before, after, false);
  const double fall = goal.kind == Goal::Kind::kSteer ? goal.merit.fall(before, after, false)
                                                      : -goal.merit.weighted(weights, after);
  return fall - kViolationPrice * violation(after);
}

bool Step::keeps_limits(const VectorView& after, const std::optional<Vector>& ceiling) const {
  for (Index l = 0; ceiling && l < objectives; ++l) {
    if (after[l] > (*ceiling)[l]) return false;
  }
  for (const Index held : goal.limits.outputs) {
    if (held < objectives && after[held] > before[held]) return false;
  }
  return goal.kind != Goal::Kind::kPolish || violation(after) == 0.0;
}

Verdict Step::judge(const VectorView& after, const std::optional<Vector>& ceiling) const {
  require(after.size() == before.size() && (!ceiling || ceiling->size() >= objectives),
          "The sizes differ.");
  const double theta = violation(before);
  const bool for_feasibility =
      goal.kind == Goal::Kind::kRestore ||
      (theta > 0.0 && accepted.fall(before, values, each) < kSwitching * theta * theta);
  double rho = for_feasibility ? decrease_ratio(theta - violation(after), theta - violation(values))
                               : accepted.ratio(before, after, values, each);
  if (!keeps_limits(after, ceiling)) rho = std::min(rho, -1.0);
  const double change = (after - before).head(objectives).lpNorm<Eigen::Infinity>();
  return {rho,         after != before, for_feasibility,
          gain(after), relative_length, change / before.head(objectives).lpNorm<Eigen::Infinity>()};
}

}  // namespace paretrust
