#pragma once

#include <pybind11/stl.h>

#include "bindings/casters.hpp"

namespace paretrust {

namespace py = pybind11;

/// Lets other Python threads run during a long call.
using WithoutGil = py::call_guard<py::gil_scoped_release>;

// Classes are bound with py::module_local(), so that both cores can be loaded side by side.
void bind_arrays(py::module_& m);
void bind_geometry(py::module_& m);
void bind_models(py::module_& m);
void bind_gradients(py::module_& m);
void bind_polynomials(py::module_& m);
void bind_steps(py::module_& m);
void bind_process(py::module_& m);
void bind_continuation(py::module_& m);
void bind_front(py::module_& m);
void bind_lattice(py::module_& m);

}  // namespace paretrust
