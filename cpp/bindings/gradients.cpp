#include "bindings/bindings.hpp"
#include "rbf/quasi_newton.hpp"

namespace paretrust {

void bind_gradients(py::module_& m) {
  py::class_<QuasiNewtonModel, Surrogate, std::shared_ptr<QuasiNewtonModel>>(m, "QuasiNewtonModel",
                                                                             py::module_local())
      .def(py::init<Index, Index, Index>())
      .def_property_readonly("memory", &QuasiNewtonModel::memory)
      .def("observe", &QuasiNewtonModel::observe)
      .def("set_noise", &QuasiNewtonModel::set_noise)
      .def("centre_on", &QuasiNewtonModel::centre_on, WithoutGil());
}

}  // namespace paretrust
