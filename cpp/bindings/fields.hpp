#pragma once

#include <exception>
#include <functional>

#include "bindings/bindings.hpp"

namespace paretrust {

/// Binds a field, or a function of the object, as a read-only attribute that gives a copy.
///
/// pybind11's properties go through its search for an overload, which takes five times as long. An
/// iteration reads a dozen fields.
template <auto Read, typename Bound>
void def_field(Bound& bound, const char* name) {
  const getter get = [](PyObject* self, void* /*closure*/) -> PyObject* {
    try {
      const auto& object = py::handle(self).cast<const typename Bound::type&>();
      return py::cast(std::invoke(Read, object)).release().ptr();
    } catch (const std::exception& error) {
      PyErr_SetString(PyExc_RuntimeError, error.what());
      return nullptr;
    }
  };
  static PyGetSetDef definition{name, get, nullptr, nullptr, nullptr};
  auto* type = reinterpret_cast<PyTypeObject*>(bound.ptr());
  bound.attr(name) = py::reinterpret_steal<py::object>(PyDescr_NewGetSet(type, &definition));
}

}  // namespace paretrust
