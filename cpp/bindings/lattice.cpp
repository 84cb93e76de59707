#include <cmath>
#include <tuple>

#include "bindings/bindings.hpp"
#include "front/design_map.hpp"
#include "front/optimizer.hpp"
#include "front/rounding.hpp"

namespace paretrust {
namespace {

Grid grid_of(Index size, const Vector& positions) {
  require(size >= 0 && (positions.size() == 0 || positions.size() == size),
          "A grid needs all of its positions, or none.");
  return {size, positions};
}

Rounding rounding_of(const std::vector<std::pair<Index, Vector>>& given, const RowsView& rows,
                     const Vector& limits, double tolerance) {
  std::vector<Grid> grids;
  grids.reserve(given.size());
  for (const auto& [size, positions] : given) grids.push_back(grid_of(size, positions));
  return {std::move(grids), rows, limits, tolerance};
}

std::pair<std::vector<Vector>, bool> beam(const Rounding& rounding, const Vector& target,
                                          const Vector& lower, const Vector& upper) {
  const Index n = rounding.dimension();
  require(target.size() == n && lower.size() == n && upper.size() == n && target.allFinite() &&
              (lower.array() <= upper.array()).all(),
          "The point and its ends do not match.");
  Rounding::Beam found = rounding.beam(target, lower, upper);
  return {std::move(found.points), found.exhaustive};
}

/// A row for each target, which is NaN if no point was found.
RowMatrix nearest(const Rounding& rounding, const RowsView& targets, const RowsView& lower,
                  const RowsView& upper) {
  require(targets.cols() == rounding.dimension() && lower.cols() == targets.cols() &&
              upper.cols() == targets.cols() && lower.rows() == targets.rows() &&
              upper.rows() == targets.rows(),
          "The points and their ends do not match.");
  RowMatrix found = RowMatrix::Constant(targets.rows(), targets.cols(), std::nan(""));
  for (Index p = 0; p < targets.rows(); ++p) {
    if (!targets.row(p).allFinite() || !(lower.row(p).array() <= upper.row(p).array()).all()) {
      continue;
    }
    if (const auto point = rounding.nearest(targets.row(p), lower.row(p), upper.row(p))) {
      found.row(p) = *point;
    }
  }
  return found;
}

using VariableFields =
    std::tuple<Index, double, double, double, double, bool, std::pair<Index, Vector>, Vector>;

DesignMap map_of(const Region& region, const RowsView& basis, const Vector& shift,
                 const std::vector<VariableFields>& given, const Vector& constants,
                 const RowsView& strict, const RowsView& errors, const Vector& limits) {
  std::vector<ScaledVariable> variables;
  variables.reserve(given.size());
  for (const auto& [place, offset, scale, lower, upper, log, grid, values] : given) {
    require(0 <= place && place < constants.size() && values.size() == grid.second.size(),
            "A variable does not match.");
    variables.push_back(
        {place, offset, scale, lower, upper, log, grid_of(grid.first, grid.second), values});
  }
  require(count(variables) == (basis.rows() > 0 ? basis.rows() : region.dimension()) &&
              basis.cols() == region.dimension() && shift.size() == basis.rows() &&
              strict.rows() == limits.size() && errors.rows() == limits.size() &&
              strict.cols() == constants.size() && errors.cols() == constants.size(),
          "The sizes differ.");
  return {region, basis, shift, std::move(variables), constants, strict, errors, limits};
}

Vector screen(const Acquisition& acquisition, const RowsView& points) {
  require(points.rows() > 0 && points.cols() == acquisition.dimension(),
          "The points have the wrong shape.");
  std::vector<Candidate> candidates(points.rows());
  for (Index p = 0; p < points.rows(); ++p) candidates[p].x = points.row(p);
  return lenient_scores(acquisition, candidates);
}

std::optional<std::pair<Vector, double>> climb_within(Acquisition& acquisition,
                                                      const Region& region, double radius,
                                                      const Vector& start, const Lattice& lattice,
                                                      const RowsView& known, std::uint64_t seed) {
  const Index n = acquisition.dimension();
  require(region.dimension() == n && start.size() == n && known.cols() == n &&
              count(lattice.grids) == n,
          "The region does not match.");
  const TrustRegion around{radius, start, {}, lattice.around(region, start, radius)};
  const auto best = refine(acquisition, around, start, lattice, known, seed);
  if (!best) return std::nullopt;
  return std::pair{best->x, best->value};
}

}  // namespace

void bind_lattice(py::module_& m) {
  py::class_<Rounding>(m, "Rounding", py::module_local())
      .def(py::init(&rounding_of))
      .def("beam", &beam)
      .def("nearest", &nearest, WithoutGil());
  py::class_<DesignMap>(m, "DesignMap", py::module_local())
      .def(py::init(&map_of))
      .def("design", &DesignMap::design)
      .def("misses_grid", &DesignMap::misses_grid);
  m.def("screen", &screen, WithoutGil());
  m.def("climb_within", &climb_within, WithoutGil());
}

}  // namespace paretrust
