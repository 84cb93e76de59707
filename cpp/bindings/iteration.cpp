// The few calls that make up an iteration of a descent: goal and direction, step, verdict.

#include <pybind11/numpy.h>

#include <algorithm>
#include <array>
#include <string_view>
#include <utility>

#include "bindings/fields.hpp"
#include "bindings/iteration.hpp"
#include "steps/gradient_errors.hpp"
#include "steps/step_rule.hpp"

namespace paretrust {
namespace {

/// The names of each enumeration's members, in their order.
constexpr std::array<const char*, 4> kGoalNames{"descend", "polish", "steer", "restore"};
constexpr std::array<const char*, 4> kStepNames{"auto", "armijo", "cauchy", "pascoletti_serafini"};

template <typename Kind, typename Names>
Kind kind_named(const Names& names, std::string_view name) {
  const auto found = std::find(names.begin(), names.end(), name);
  require(found != names.end(), "There is no kind of that name.");
  return static_cast<Kind>(found - names.begin());
}

const char* kind_of(const Goal& goal) { return kGoalNames[static_cast<std::size_t>(goal.kind)]; }

void bind_goal(py::module_& m) {
  py::class_<Goal> goals(m, "Goal", py::module_local());
  def_field<kind_of>(goals, "kind");
  goals
      .def(py::init([](std::string_view kind, const Merit& merit, const Merit& limits,
                       const VectorView& start, const std::vector<bool>& frozen) {
             return Goal{kind_named<Goal::Kind>(kGoalNames, kind), merit, limits, start, frozen};
           }),
           py::arg("kind"), py::arg("merit"), py::arg("limits"), py::arg("start"),
           py::arg("frozen") = std::vector<bool>())
      .def_readonly("merit", &Goal::merit)
      .def_readonly("limits", &Goal::limits)
      .def_readonly("start", &Goal::start)
      .def("linearized", [](const Goal& goal, const VectorView& values, const RowsView& jacobian,
                            const Region& steps) {
        LinearGoal linear = goal.linearized(values, jacobian, steps);
        return py::make_tuple(std::move(linear.gradients), std::move(linear.offsets),
                              std::move(linear.steps));
      });
}

void bind_linearization(py::module_& m) {
  py::class_<Linearization> linearizations(m, "Linearization", py::module_local());
  def_field<&Linearization::is_finite>(linearizations, "is_finite");
  linearizations
      .def(py::init<const Surrogate&, const VectorView&, const VectorView&, Index, const Region&>())
      .def_property_readonly("jacobian",
                             [](const Linearization& self) -> RowsView { return self.jacobian(); })
      .def_property_readonly("steps", &Linearization::steps)
      .def("common_descent",
           [](const Linearization& self, const Merit& limits,
              std::optional<const CurvatureEstimate*> curvature, double size) {
             return self.common_descent(curvature ? (*curvature)->slope_units(self, size)
                                                  : Vector::Ones(self.objectives()),
                                        limits);
           })
      .def("steepest", &Linearization::steepest)
      .def("criticality", &Linearization::criticality)
      .def("normal_step", &Linearization::normal_step, WithoutGil());

  m.attr("NEIGHBOURHOOD") = kNeighbourhood;
  py::class_<CurvatureEstimate>(m, "CurvatureEstimate", py::module_local())
      .def(py::init<Index>())
      .def_property_readonly("latest",
                             [](const CurvatureEstimate& self) -> Vector { return self.latest(); })
      .def("note_step", &CurvatureEstimate::note_step)
      .def("forget", &CurvatureEstimate::forget)
      .def("slope_changes", &CurvatureEstimate::slope_changes)
      .def("balanced_spacing", &CurvatureEstimate::balanced_spacing);
}

void bind_noise(py::module_& m) {
  m.attr("EXACT_SHARE") = kExactShare;
  py::class_<ProbeReading>(m, "ProbeReading", py::module_local())
      .def(py::init<Vector, std::vector<bool>>())
      .def("is_moved_by", &ProbeReading::is_moved_by)
      .def("read", &ProbeReading::read)
      .def("is_complete", &ProbeReading::is_complete);
  py::class_<NoiseLevels>(m, "NoiseLevels", py::module_local())
      .def(py::init<const VectorView&, std::vector<bool>>())
      .def("unknown", &NoiseLevels::unknown)
      .def("take_in", &NoiseLevels::take_in)
      .def("at", &NoiseLevels::at)
      .def("noisy", &NoiseLevels::noisy)
      .def("known", &NoiseLevels::known)
      .def("rough_deviations", &NoiseLevels::rough_deviations)
      .def("measured_at", &NoiseLevels::measured_at);
}

void bind_step(py::module_& m) {
  py::register_local_exception<InsufficientDecrease>(m, "InsufficientDecrease",
                                                     PyExc_AssertionError);
  py::class_<Step> steps(m, "Step", py::module_local());
  def_field<&Step::x>(steps, "x");
  def_field<&Step::values>(steps, "values");
  def_field<&Step::radius>(steps, "radius");
  def_field<&Step::length>(steps, "length");
  steps.def_property_readonly("promised", [](const Step& step) { return step.gain(step.values); })
      .def("gain", &Step::gain)
      .def("judge",
           [](const Step& step, const VectorView& after, const std::optional<Vector>& top) {
             const Verdict v = step.judge(after, top);
             return py::make_tuple(v.rho, v.changed, v.for_feasibility, v.gain, v.relative_length,
                                   v.relative_change);
           });
  py::class_<StepRule>(m, "StepRule", py::module_local())
      .def(py::init([](std::string_view kind, bool monotone, double a, double b, bool verified) {
        return StepRule{kind_named<StepRule::Kind>(kStepNames, kind), monotone, a, b, verified};
      }))
      .def(
          "step",
          [](const StepRule& rule, const Surrogate& models, const Linearization& centre,
             const Goal& goal, const Direction& direction, const Merit& phi,
             const Merit& constraints, const Region& region, double radius, double accuracy,
             bool kinks) {
            return rule({models, centre, goal, direction, phi, constraints, region, radius,
                         accuracy, kinks});
          },
          WithoutGil());
}

}  // namespace

void bind_iteration(py::module_& m) {
  bind_goal(m);
  bind_noise(m);
  bind_linearization(m);
  bind_step(m);
}

}  // namespace paretrust
