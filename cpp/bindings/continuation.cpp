#include "bindings/bindings.hpp"
#include "continuation/gabriel.hpp"
#include "continuation/secant_model.hpp"
#include "continuation/tilted_model.hpp"

namespace paretrust {

void bind_continuation(py::module_& m) {
  py::class_<FirstOrder>(m, "FirstOrder", py::module_local())
      .def(py::init([](const VectorView& values, const RowsView& jacobian) {
        return FirstOrder{values, jacobian};
      }))
      .def_readonly("values", &FirstOrder::values)
      .def_readonly("jacobian", &FirstOrder::jacobian);
  py::class_<SecantModel, Surrogate, std::shared_ptr<SecantModel>>(m, "SecantModel",
                                                                   py::module_local())
      .def(py::init([](Index dimension, Index outputs, Index memory, double amplification,
                       bool warps, bool learns_diagonal) {
        require(dimension > 0 && outputs >= 0 && memory >= 0, "The sizes must not be negative.");
        return SecantModel(dimension, outputs, {memory, amplification, warps, learns_diagonal});
      }))
      .def("add_secant", &SecantModel::add_secant)
      .def("fit", &SecantModel::fit, WithoutGil())
      .def("move", &SecantModel::move)
      .def("bend", &SecantModel::bend);
  py::class_<TiltedModel, Surrogate, std::shared_ptr<TiltedModel>>(m, "TiltedModel",
                                                                   py::module_local())
      .def(py::init<std::shared_ptr<Surrogate>, const VectorView&, const VectorView&>());
  m.def("gabriel_edges", &gabriel_edges, WithoutGil());
}

}  // namespace paretrust
