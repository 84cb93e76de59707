#include "bindings/bindings.hpp"
#include "programs/direction.hpp"
#include "programs/projection.hpp"
#include "steps/line_search.hpp"
#include "steps/minimax.hpp"

namespace paretrust {

void bind_steps(py::module_& m) {
  py::class_<Direction>(m, "Direction", py::module_local())
      .def_readonly("step", &Direction::step)
      .def_readonly("weights", &Direction::weights)
      .def_readonly("slope", &Direction::slope)
      .def_readonly("omega", &Direction::omega)
      .def_readonly("certified", &Direction::certified);
  py::class_<DirectionProgram>(m, "DirectionProgram", py::module_local())
      .def(py::init<>())
      .def("load", &DirectionProgram::load)
      .def("scaled",
           [](const DirectionProgram& self) {
             const LinearProgram& program = self.scaled();
             return py::make_tuple(program.rows, program.limits, program.lower, program.upper);
           })
      .def("reuse_basis", &DirectionProgram::reuse_basis)
      .def("finish", &DirectionProgram::finish, WithoutGil())
      .def("solve", &DirectionProgram::solve, WithoutGil());

  py::class_<Merit>(m, "Merit", py::module_local()).def(py::init<Indices, Vector, Vector>());
  for (const auto& [name, search] :
       {std::pair{"backtrack", &backtrack}, std::pair{"cauchy_point", &cauchy_point}}) {
    m.def(
        name,
        [search = search](const Surrogate& models, const Merit& merit, const Region& region,
                          const Vector& centre, const Vector& direction, double slope, double a,
                          double b) {
          return search({models, merit, region, centre, direction, slope}, a, b);
        },
        WithoutGil());
  }
  m.def(
      "minimize_largest",
      [](const Surrogate& models, const Merit& goal, const Merit& limits, const Region& region,
         const VectorView& start, double tolerance) {
        auto solution = minimize_largest(models, goal, limits, region, start, tolerance);
        return std::pair{solution.point, solution.weights};
      },
      WithoutGil());
  m.def("largest_falls", &largest_falls);
  m.def("project", &project, WithoutGil());
  m.def("normal_step", &normal_step, WithoutGil());
}

}  // namespace paretrust
