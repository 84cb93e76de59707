#include <pybind11/functional.h>
#include <pybind11/numpy.h>

#include <algorithm>

#include "bindings/bindings.hpp"
#include "front/dominance.hpp"
#include "front/optimizer.hpp"
#include "front/training_set.hpp"
#include "front/window.hpp"

namespace paretrust {
namespace {

Indices row_list(const Places& rows, Index size) {
  Indices list(rows.data(), rows.data() + rows.size());
  require(std::all_of(list.begin(), list.end(), [&](Index row) { return 0 <= row && row < size; }),
          "A row lies outside the table.");
  return list;
}

Measure measure_of(const RowsView& rows, Index k) {
  require(k > 0 && rows.rows() == 4 && rows.cols() == k,
          "The measure needs four rows, with one entry per objective.");
  return {rows.row(0), rows.row(1), rows.row(2), rows.row(3)};
}

void bind_dominance(py::module_& m) {
  m.def("nondominated", [](const RowsView& values) { return array_of(nondominated(values)); });
  m.def("add_to_front", [](const Places& front, const RowsView& values, Index row) {
    require(0 <= row && row < values.rows(), "The row lies outside the table.");
    Indices rows = row_list(front, values.rows());
    add_to_front(rows, values, row);
    return array_of(rows);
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

void bind_neighbourhoods(py::module_& m) {
  m.def("graded_points", [](const RowsView& x, const Places& usable, const Vector& centre,
                            double reach, Index least, Index most) {
    require(usable.size() > 0 && centre.size() == x.cols() && most > 0, "The points do not match.");
    return array_of(graded_points(x, row_list(usable, x.rows()), centre, reach, least, most));
  });
  m.def("window_around", [](const RowsView& front, const Vector& centre, const RowsView& measure,
                            Index most_members, Index most_boxes) {
    require(front.cols() == centre.size() && most_members >= 0 && most_boxes > 0,
            "The front does not match.");
    Window window =
        window_around(front, centre, measure_of(measure, centre.size()), most_members, most_boxes);
    return py::make_tuple(std::move(window.gain), array_of(window.members));
  });
}

Acquisition acquisition_of(const CheapPart& cheap,
                           const std::vector<const GaussianProcess*>& objectives,
                           const std::vector<std::tuple<const GaussianProcess*, double, double,
                                                        double, std::optional<WorstLimit>>>& limits,
                           const HypervolumeImprovement& gain, const Vector& ideal,
                           const Vector& range, double smoothing, Composition* composition) {
  std::vector<ModelledLimit> modelled;
  modelled.reserve(limits.size());
  for (const auto& [process, low, high, caution, worst] : limits)
    modelled.push_back({process, low, high, caution, worst});
  return {cheap, objectives, modelled, gain, ideal, range, smoothing, composition};
}

Composition composition_of(
    const std::vector<const GaussianProcess*>& processes, const RowsView& draws,
    const std::vector<std::tuple<Index, bool, double, double, Matrix>>& formulas,
    const Composition::Exact& exact, double softness, int gradients, double margin,
    double bandwidth, Index most_candidates) {
  require(most_candidates > 0, "A search needs candidates.");
  std::vector<PiecewiseFormula> piecewise;
  piecewise.reserve(formulas.size());
  for (const auto& [column, squares, factor, offset, pieces] : formulas)
    piecewise.push_back({column, squares, factor, offset, pieces});
  Composition composition(processes, draws, std::move(piecewise), exact, {softness, gradients});
  composition.margin = margin;
  composition.bandwidth = bandwidth;
  composition.most_candidates = most_candidates;
  return composition;
}

/// What a climb from `start` sees at `x`: the values, and their Jacobian.
std::pair<Vector, RowMatrix> climbed_at(Acquisition& acquisition, const Vector& start,
                                        const Vector& x) {
  require(start.size() == acquisition.dimension() && x.size() == start.size(),
          "The points have the wrong dimension.");
  acquisition.set_caution(1);
  acquisition.start_climb(start);
  return {acquisition.values(x), acquisition.jacobian(x)};
}

std::optional<std::pair<Vector, double>> refine_in(Acquisition& acquisition, const Vector& centre,
                                                   double radius, const Vector& start,
                                                   const Lattice& lattice, const RowsView& known,
                                                   std::uint64_t seed) {
  const Index n = acquisition.dimension();
  require(centre.size() == n && start.size() == n && known.cols() == n && count(lattice.grids) == n,
          "The region does not match.");
  const TrustRegion region{
      radius, centre, {}, lattice.around(acquisition.region(), centre, radius)};
  const auto best = refine(acquisition, region, start, lattice, known, seed);
  if (!best) return std::nullopt;
  return std::pair{best->x, best->value};
}

Vector values_at(const Acquisition& acquisition, const RowsView& points) {
  require(points.cols() == acquisition.dimension(), "The points have the wrong dimension.");
  Vector found(points.rows());
  for (Index p = 0; p < points.rows(); ++p)
    found[p] = acquisition.score(acquisition.rate(points.row(p)));
  return found;
}

std::optional<std::tuple<Vector, Index, double>> maximize_in(
    Acquisition& acquisition, const RowsView& centres, const RowsView& objectives,
    const Vector& radii, const Lattice& lattice, const RowsView& known, std::uint64_t seed) {
  require(centres.rows() > 0 && centres.rows() == objectives.rows() &&
              centres.rows() == radii.size() && objectives.cols() == acquisition.objectives() &&
              known.cols() == centres.cols() && count(lattice.grids) == centres.cols() &&
              acquisition.dimension() == centres.cols(),
          "The regions do not match.");
  std::vector<TrustRegion> regions;
  for (Index r = 0; r < radii.size(); ++r) {
    const Vector centre = centres.row(r);
    regions.push_back({radii[r], centre, objectives.row(r),
                       lattice.around(acquisition.region(), centre, radii[r])});
  }
  const auto best = maximize(acquisition, regions, lattice, known, seed);
  if (!best) return std::nullopt;
  return std::tuple{best->x, best->region, best->value};
}

void bind_acquisition(py::module_& m) {
  py::class_<CheapPart>(m, "CheapPart", py::module_local())
      .def(py::init([](const Region& region, const Vector& interior, const Indices& columns,
                       const decltype(CheapPart::values)& values,
                       const decltype(CheapPart::jacobian)& jacobian) {
        require(region.dimension() > 0 && interior.size() == region.dimension(),
                "The region and its interior point do not match.");
        return CheapPart{region, interior, columns, values, jacobian};
      }));
  py::class_<Lattice>(m, "Lattice", py::module_local())
      .def(py::init([](const decltype(Lattice::grids)& grids, const std::vector<bool>& categorical,
                       const decltype(Lattice::admits)& admits) {
        require(grids.size() == categorical.size(),
                "There must be one grid and flag per variable.");
        return Lattice{grids, categorical, admits};
      }));
  m.def("nearest_feasible", &nearest_feasible, WithoutGil());
  py::class_<Composition>(m, "Composition", py::module_local())
      .def(py::init(&composition_of), py::keep_alive<1, 2>());
  py::class_<WorstLimit>(m, "WorstLimit", py::module_local())
      .def(py::init<const GaussianProcess&, const Vector&, double>(), py::keep_alive<1, 2>());
  // It refers to its first three arguments, and to its last.
  py::class_<Acquisition>(m, "Acquisition", py::module_local())
      .def(py::init(&acquisition_of), py::keep_alive<1, 2>(), py::keep_alive<1, 3>(),
           py::keep_alive<1, 4>(), py::keep_alive<1, 9>())
      .def("set_exploration", &Acquisition::set_exploration)
      .def("climbed_at", &climbed_at)
      .def("values_at", &values_at, WithoutGil());
  m.def("maximize", &maximize_in, WithoutGil());
  m.def("refine", &refine_in, WithoutGil());
}

}  // namespace

void bind_front(py::module_& m) {
  bind_dominance(m);
  bind_gain(m);
  bind_neighbourhoods(m);
  bind_acquisition(m);
}

}  // namespace paretrust
