#include <limits>
#include <utility>

#include "bindings/fields.hpp"
#include "bindings/iteration.hpp"
#include "programs/direction.hpp"
#include "programs/projection.hpp"
#include "steps/line_search.hpp"
#include "steps/minimax.hpp"
#include "steps/slopes.hpp"

namespace paretrust {

void bind_steps(py::module_& m) {
  py::class_<Direction> directions(m, "Direction", py::module_local());
  def_field<&Direction::step>(directions, "step");
  def_field<&Direction::weights>(directions, "weights");
  def_field<&Direction::slope>(directions, "slope");
  def_field<&Direction::omega>(directions, "omega");
  def_field<&Direction::certified>(directions, "certified");
  py::class_<DirectionProgram>(m, "DirectionProgram", py::module_local())
      .def(py::init<>())
      .def("load", &DirectionProgram::load)
      .def("reuse_basis", &DirectionProgram::reuse_basis)
      .def("finish", &DirectionProgram::finish, WithoutGil())
      .def("solve", &DirectionProgram::solve, WithoutGil());

  py::class_<DirectionSolver>(m, "DirectionSolver", py::module_local())
      .def(py::init([](const py::function& approximate) {
        return DirectionSolver([approximate = approximate](const SparseForm& form) {
          return approximate(form.n, form.entries, form.low, form.high)
              .cast<std::pair<Vector, Vector>>();
        });
      }))
      .def("solve", &DirectionSolver::solve);

  py::class_<Merit>(m, "Merit", py::module_local())
      .def(py::init([](Indices outputs, const VectorView& levels, const VectorView& scales) {
        Merit merit{std::move(outputs), levels, scales};
        merit.check_sizes(std::numeric_limits<Index>::max());
        return merit;
      }))
      .def_readonly("outputs", &Merit::outputs)
      .def_readonly("levels", &Merit::levels)
      .def_readonly("scales", &Merit::scales)
      .def("__len__", [](const Merit& merit) { return merit.outputs.size(); })
      .def("__call__", &Merit::operator())
      .def("__add__", &Merit::joined)
      .def("only", &Merit::only)
      .def("terms", &Merit::terms)
      .def("gradients", &Merit::gradients)
      .def("weighted", &Merit::weighted)
      .def("fall", &Merit::fall)
      .def("ratio", &Merit::ratio);
  m.def("decrease_ratio", &decrease_ratio);
  for (const auto& [name, search] :
       {std::pair{"backtrack", &backtrack}, std::pair{"cauchy_point", &cauchy_point}}) {
    m.def(
        name,
        [search = search](const Surrogate& models, const Merit& merit, const Region& region,
                          const VectorView& centre, const VectorView& direction, double slope,
                          double a, double b) {
          return search({models, merit, region, centre, direction, slope}, a, b);
        },
        WithoutGil());
  }
  m.def(
      "minimize_largest",
      [](const Surrogate& models, const Merit& goal, const Merit& limits, const Region& region,
         const VectorView& start, double tolerance, bool kinks) {
        auto solution = minimize_largest(models, goal, limits, region, start, tolerance, kinks);
        return std::pair{solution.point, solution.weights};
      },
      py::arg("models"), py::arg("goal"), py::arg("limits"), py::arg("region"), py::arg("start"),
      py::arg("tolerance"), py::arg("kinks") = false, WithoutGil());
  m.def("criticality", &criticality);
  m.def("slope_units", &slope_units);
  m.def("project", &project, WithoutGil());
  m.def("normal_step", &normal_step, WithoutGil());
  bind_iteration(m);
}

}  // namespace paretrust
