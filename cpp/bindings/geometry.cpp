#include <pybind11/numpy.h>

#include "bindings/bindings.hpp"
#include "geometry/pivoting.hpp"

namespace paretrust {

void bind_geometry(py::module_& m) {
  py::class_<Region>(m, "Region", py::module_local())
      .def(py::init<const VectorView&, const VectorView&, const RowsView&, const VectorView&>())
      .def_property_readonly("lower", &Region::lower)
      .def_property_readonly("upper", &Region::upper)
      .def_property_readonly("rows", &Region::rows)
      .def_property_readonly("limits", &Region::limits)
      .def("around", &Region::around)
      .def("steps_from", &Region::steps_from)
      .def("with_rows", &Region::with_rows)
      .def("contains", &Region::contains)
      .def("longest_step", &Region::longest_step)
      .def("spanning_steps", &spanning_steps, WithoutGil());

  py::class_<AffineBasis>(m, "AffineBasis", py::module_local())
      .def(py::init<const VectorView&>())
      .def("copy", [](const AffineBasis& basis) { return basis; })
      .def_property_readonly("missing", &AffineBasis::missing)
      .def("missing_directions", &AffineBasis::missing_directions)
      .def("select", &AffineBasis::select, WithoutGil())
      .def("sample", &AffineBasis::sample, WithoutGil());

  m.def("nearest_within",
        [](const RowsView& points, const Flags& usable, const VectorView& centre, double radius) {
          require(usable.size() == points.rows(), "There must be one flag per point.");
          return array_of(nearest_within(points, usable.data(), centre, radius));
        });
}

}  // namespace paretrust
