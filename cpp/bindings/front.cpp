#include <pybind11/functional.h>
#include <pybind11/numpy.h>

#include <algorithm>

#include "bindings/bindings.hpp"
#include "front/dominance.hpp"
#include "front/proposer.hpp"

namespace paretrust {
namespace {

using Rows = py::array_t<Index, py::array::c_style | py::array::forcecast>;

Indices row_list(const Rows& rows, Index size) {
  Indices list(rows.data(), rows.data() + rows.size());
  require(std::all_of(list.begin(), list.end(), [&](Index row) { return 0 <= row && row < size; }),
          "A row lies outside the table.");
  return list;
}

Rows row_array(const Indices& rows) {
  return Rows(static_cast<py::ssize_t>(rows.size()), rows.data());
}

Measure measure_of(const RowsView& rows, Index k) {
  require(k > 0 && rows.rows() == 4 && rows.cols() == k,
          "The measure needs four rows, with one entry per objective.");
  return {rows.row(0), rows.row(1), rows.row(2), rows.row(3)};
}

void bind_dominance(py::module_& m) {
  m.def("nondominated", [](const RowsView& values) { return row_array(nondominated(values)); });
  m.def("add_to_front", [](const Rows& front, const RowsView& values, Index row) {
    require(0 <= row && row < values.rows(), "The row lies outside the table.");
    Indices rows = row_list(front, values.rows());
    add_to_front(rows, values, row);
    return row_array(rows);
  });
  m.def("trimmed_nadir", [](const RowsView& front) {
    require(front.size() > 0, "The front is empty.");
    return trimmed_nadir(front);
  });
}

void bind_gain(py::module_& m) {
  py::class_<HypervolumeImprovement>(m, "HypervolumeImprovement", py::module_local())
      .def(py::init([](const RowsView& front, const RowsView& measure) {
        auto gain =
            HypervolumeImprovement::over(front, measure_of(measure, front.cols()), 1'000'000);
        require(gain.has_value(), "The front leaves too many boxes.");
        return std::move(*gain);
      }))
      .def("expected",
           [](HypervolumeImprovement& gain, const Vector& means, const Vector& deviations) {
             require(means.size() == gain.objectives() && deviations.size() == gain.objectives(),
                     "The point needs one entry per objective.");
             std::vector<Estimate> estimates(means.size());
             for (Index j = 0; j < means.size(); ++j) {
               estimates[j] = {means[j], deviations[j]};
             }
             return gain.expected(estimates);
           })
      .def("slopes", &HypervolumeImprovement::slopes);
}

void bind_proposer(py::module_& m) {
  py::class_<CheapPart>(m, "CheapPart", py::module_local())
      .def(py::init([](const Region& region, const Vector& interior, const Indices& columns,
                       const decltype(CheapPart::values)& values,
                       const decltype(CheapPart::jacobian)& jacobian) {
        require(region.dimension() > 0 && interior.size() == region.dimension(),
                "The region and its interior point do not match.");
        return CheapPart{region, interior, columns, values, jacobian};
      }));
  m.def("nearest_feasible", &nearest_feasible, WithoutGil());

  py::class_<Proposal>(m, "Proposal", py::module_local())
      .def_readonly("x", &Proposal::x)
      .def_readonly("centre", &Proposal::centre)
      .def_readonly("expected_gain", &Proposal::expected_gain)
      .def_readonly("gain", &Proposal::gain)
      .def_property_readonly("model_rows",
                             [](const Proposal& p) { return row_array(p.model_rows); })
      .def_property_readonly("searched_rows",
                             [](const Proposal& p) { return row_array(p.searched_rows); });

  py::class_<Proposer>(m, "Proposer", py::module_local())
      .def(py::init<CheapPart, Index, Index, std::uint64_t>())
      .def(
          "propose",
          [](Proposer& proposer, const RowsView& x, const RowsView& values, const Rows& good,
             const Rows& failed, const Rows& pending, const Rows& centres, const VectorView& radii,
             bool feasible, Index anchor, const Vector& ideal, const Vector& range,
             const RowsView& measure) {
            const Index size = x.rows();
            require(values.rows() == size && radii.size() >= size && good.size() > 0 &&
                        range.size() == ideal.size() && ideal.size() <= values.cols(),
                    "The history's tables do not match.");
            const SearchState state{x,
                                    values,
                                    row_list(good, size),
                                    row_list(failed, size),
                                    row_list(pending, size),
                                    row_list(centres, size),
                                    radii,
                                    feasible,
                                    ideal,
                                    range,
                                    measure_of(measure, ideal.size())};
            const py::gil_scoped_release unlocked;
            return proposer.propose(state, anchor);
          },
          py::arg("x"), py::arg("values"), py::arg("good"), py::arg("failed"), py::arg("pending"),
          py::arg("centres"), py::arg("radii"), py::arg("feasible"), py::arg("anchor"),
          py::arg("ideal"), py::arg("range"), py::arg("measure"));
}

}  // namespace

void bind_front(py::module_& m) {
  bind_dominance(m);
  bind_gain(m);
  bind_proposer(m);
}

}  // namespace paretrust
