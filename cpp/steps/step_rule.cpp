#include "steps/step_rule.hpp"

#include <algorithm>
#include <cmath>
#include <sstream>
#include <utility>

#include "steps/line_search.hpp"
#include "steps/minimax.hpp"

namespace paretrust {
namespace {

/// The subproblems of the Pascoletti–Serafini step are solved more finely than the minimax step's,
/// since an error in the ideal point turns the step.
constexpr double kIdealAccuracy = 1e-6;

/// A point, the models' values there, and how much each term of the goal binds it.
struct ModelPoint {
  Vector x;
  Vector values;
  Vector weights;
};

/// The steps within one trust region.
class StepSearch {
 public:
  StepSearch(const StepRule& rule, const Subproblem& subproblem)
      : rule_(rule),
        on_(subproblem),
        goal_(subproblem.goal),
        region_(goal_.confine(on_.region.around(on_.centre.x(), on_.radius), goal_.start)) {}

  /// The default step: to the minimizer of the largest scaled model change.
  ModelPoint minimax() const {
    ModelPoint point = minimize(goal_.merit, on_.accuracy);
    if (!goal_.is_plain()) return point;
    if (beats_longest_step(steepest(goal_.merit), point.values, rule_.armijo_slope)) return point;
    return at_least_armijo(std::move(point), goal_.merit);
  }

  /// Definitions 6 to 8, by the `search` along the steepest descent direction.
  ModelPoint along_ray(Vector (*search)(const Ray&, double, double), const Merit& merit) const {
    const Ray ray = steepest(merit);
    const Vector x = search(ray, rule_.armijo_slope, rule_.armijo_shrink);
    ModelPoint point{x, on_.models.values(x), on_.direction.weights.head(merit.scales.size())};
    if (rule_.verified) check_sufficient_decrease(ray, point.values);
    return point;
  }

  /// As far as possible towards the models' ideal point in the trust region: (A7) and (A8).
  ModelPoint pascoletti_serafini() const {
    Merit tau = goal_.merit;
    for (Index term = 0; term < tau.scales.size(); ++term) {
      tau.scales[term] = tau.levels[term] - lowest(term);
    }
    if (!(tau.scales.array() > 0.0).all()) return along_ray(backtrack, goal_.merit);
    return at_least_armijo(minimize(tau, kIdealAccuracy), tau);
  }

 private:
  Ray steepest(const Merit& merit) const {
    const Index k = count(goal_.merit.outputs);
    require(merit.scales.size() == k && on_.direction.weights.size() >= k, "The sizes differ.");
    // Each model falls by at least the direction's slope, in the goal's scales.
    const double slope =
        on_.direction.slope * goal_.merit.scales.cwiseQuotient(merit.scales).minCoeff();
    return {on_.models, merit, region_, on_.centre.x(), on_.direction.step, slope};
  }

  ModelPoint minimize(const Merit& merit, double accuracy) const {
    const Surrogate& models = on_.models;
    Indices terms;
    const Merit limits = in_pieces(goal_.limits, models.piece_owners(), models.outputs(), terms);
    const Merit pieces = in_pieces(merit, models.piece_owners(), models.outputs(), terms);
    const MinimaxSolution found = minimize_largest(models.pieces(), pieces, limits, region_,
                                                   goal_.start, accuracy, on_.kinks);
    return {found.point, models.values(found.point), folded(found.weights, terms)};
  }

  /// The strict Armijo step if `point` is worse: the convergence proof needs its decrease.
  ModelPoint at_least_armijo(ModelPoint point, const Merit& merit) const {
    ModelPoint fallback = along_ray(backtrack, goal_.merit);
    return std::move(merit(point.values) <= merit(fallback.values) ? point : fallback);
  }

  /// One entry of the ideal point, from its own model alone, so that no other one is called.
  double lowest(Index term) const {
    const Index output = goal_.merit.outputs[term];
    Merit own{{output}, goal_.merit.levels.segment(term, 1), goal_.merit.scales.segment(term, 1)};
    const Indices& owners = on_.models.piece_owners();
    if (std::find(owners.begin(), owners.end(), output) != owners.end()) {
      return minimize(own, kIdealAccuracy).values[output];
    }
    const auto [model, place] = on_.models.origin(output);
    own.outputs = {place};
    const Vector x = minimize_largest(*model, own, {}, region_, goal_.start, kIdealAccuracy).point;
    return model->values(x)[place];
  }

  /// Inequality (15), with c = n and the constant κ = min{2ab(1 − a), a} of Lemma 3.
  void check_sufficient_decrease(const Ray& ray, const Vector& values) const {
    const double a = rule_.armijo_slope;
    const Merit& merit = ray.merit;
    const auto scaled = [&](const Vector& all) {
      return largest(entries_of(all, merit.outputs).cwiseAbs().cwiseQuotient(merit.scales));
    };
    const double curved =
        static_cast<double>(ray.centre.size()) * scaled(ray.models.hessian_bound(region_));
    const double length =
        std::min({curved > 0.0 ? ray.slope / curved : kInfinity, on_.radius, 1.0});
    const double promised =
        std::min(2.0 * a * rule_.armijo_shrink * (1.0 - a), a) * ray.slope * length;
    const Vector start = ray.models.values(ray.centre);
    const double decrease = merit(start) - merit(values);
    if (!(decrease < promised - 100.0 * kEpsilon * scaled(start))) return;
    std::ostringstream message;
    message << "The step gains " << decrease << ", but (15) promises " << promised << ".";
    throw InsufficientDecrease(message.str());
  }

  const StepRule& rule_;
  const Subproblem& on_;
  const Goal& goal_;
  Region region_;
};

}  // namespace

Step StepRule::operator()(const Subproblem& subproblem) const {
  const Goal& goal = subproblem.goal;
  const bool by_phi = goal.kind == Goal::Kind::kDescend && !monotone;
  const Merit& accepted = by_phi ? subproblem.phi : goal.merit;
  goal.merit.check(subproblem.models);
  require(!goal.merit.outputs.empty(), "There must be a goal.");
  const StepSearch search(*this, subproblem);
  ModelPoint point;
  switch (goal.is_plain() ? kind : Kind::kMinimax) {
    case Kind::kMinimax:
      point = search.minimax();
      break;
    case Kind::kArmijo:
      point = search.along_ray(backtrack, accepted);
      break;
    case Kind::kCauchy:
      point = search.along_ray(cauchy_point, accepted);
      break;
    case Kind::kPascolettiSerafini:
      point = search.pascoletti_serafini();
      break;
  }
  const Linearization& centre = subproblem.centre;
  const double length = (point.x - centre.x()).lpNorm<Eigen::Infinity>();
  return {std::move(point.x),
          std::move(point.values),
          std::move(point.weights),
          subproblem.radius,
          length,
          length / centre.x().lpNorm<Eigen::Infinity>(),
          centre.values(),
          centre.objectives(),
          goal,
          accepted,
          goal.kind == Goal::Kind::kPolish || (goal.kind == Goal::Kind::kDescend && monotone),
          subproblem.constraints};
}

}  // namespace paretrust
