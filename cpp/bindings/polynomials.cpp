#include <utility>

#include "bindings/bindings.hpp"
#include "geometry/poisedness.hpp"
#include "rbf/polynomial.hpp"
#include "rbf/trended_model.hpp"

namespace paretrust {

void bind_polynomials(py::module_& m) {
  const py::class_<PolynomialModel, Surrogate, std::shared_ptr<PolynomialModel>> model(
      m, "PolynomialModel", py::module_local());
  py::class_<TrendedModel, Surrogate, std::shared_ptr<TrendedModel>>(m, "TrendedModel",
                                                                     py::module_local())
      .def(py::init<std::shared_ptr<PolynomialModel>, std::shared_ptr<Surrogate>>());
  m.def("interpolating_polynomial", &interpolating_polynomial, WithoutGil());
  m.def("stencil_polynomial", &stencil_polynomial, WithoutGil());

  m.attr("MOST_POISED_QUADRATIC_VARIABLES") = kMostPoisedQuadraticVariables;
  m.def(
      "poised_set",
      [](int degree, const Region& region, const VectorView& centre, double radius,
         const RowsView& stored, double lambda) {
        PoisedSet set = poised_set(degree, region, centre, radius, stored, lambda);
        return std::make_pair(std::move(set.reused), std::move(set.fresh));
      },
      WithoutGil());
}

}  // namespace paretrust
