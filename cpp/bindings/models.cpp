#include <pybind11/numpy.h>

#include <array>
#include <limits>
#include <utility>

#include "bindings/bindings.hpp"
#include "rbf/history_model.hpp"
#include "rbf/rbf_model.hpp"
#include "rbf/stored_points.hpp"
#include "rbf/trend.hpp"

namespace paretrust {
namespace {

/// Python functions as a model: cheap functions themselves, or formulas of modelled outputs.
class CallbackModel final : public Surrogate {
 public:
  CallbackModel(Index dimension, Index outputs, py::function values, py::function jacobian,
                py::object gauss_newton)
      : dimension_(dimension),
        outputs_(outputs),
        values_(std::move(values)),
        jacobian_(std::move(jacobian)),
        gauss_newton_(std::move(gauss_newton)) {}

  Index dimension() const override { return dimension_; }
  Index outputs() const override { return outputs_; }

  Vector values(const VectorView& x) const override {
    const py::gil_scoped_acquire gil;
    auto result = values_(Vector(x)).cast<Vector>();
    require(result.size() == outputs_, "The callback returned the wrong number of values.");
    return result;
  }

  RowMatrix jacobian(const VectorView& x) const override {
    const py::gil_scoped_acquire gil;
    auto result = jacobian_(Vector(x)).cast<RowMatrix>();
    require(result.rows() == outputs_ && result.cols() == dimension_, "Wrong Jacobian shape.");
    return result;
  }

  Vector hessian_bound(const Region& /*region*/) const override {
    return Vector::Constant(outputs_, kInfinity);
  }

  GaussNewton gauss_newton(const VectorView& x, Index output) const override {
    if (gauss_newton_.is_none()) return {};
    const py::gil_scoped_acquire gil;
    const py::object found = gauss_newton_(Vector(x), output);
    if (found.is_none()) return {};
    const auto [squares, hessian] = found.cast<std::pair<double, RowMatrix>>();
    require(hessian.rows() == dimension_ && hessian.cols() == dimension_, "Wrong Hessian shape.");
    return {squares, hessian};
  }

 private:
  Index dimension_;
  Index outputs_;
  py::function values_;
  py::function jacobian_;
  py::object gauss_newton_;
};

Eigen::Map<const RowMatrix> rows_in(const Numbers& table) {
  require(table.ndim() == 2, "A table must have rows and columns.");
  return {table.data(), table.shape(0), table.shape(1)};
}

const bool* flags_of(const Flags& usable, const Numbers& points) {
  require(usable.size() == rows_in(points).rows(), "There must be one flag per point.");
  return usable.data();
}

/// StoredPoints, with the arrays that it views kept alive.
struct HeldPoints {
  HeldPoints(const Numbers& points, const Numbers& values, const Flags& usable,
             const Places& columns, Index centre)
      : arrays{points, values},
        stored(rows_in(points), rows_in(values), {columns.data(), columns.data() + columns.size()},
               flags_of(usable, points), centre) {}

  std::array<py::object, 2> arrays;
  StoredPoints stored;
};

}  // namespace

void bind_models(py::module_& m) {
  m.def("kernel_names", &kernel_names);
  m.def(
      "kernel_matrix",
      [](const std::string& kernel, const RowsView& points) {
        return kernel_matrix(find_kernel(kernel), points.transpose());
      },
      WithoutGil());

  py::class_<Surrogate, std::shared_ptr<Surrogate>>(m, "Surrogate", py::module_local())
      .def("values", &Surrogate::values)
      .def("jacobian", &Surrogate::jacobian)
      .def("hessian_bound", &Surrogate::hessian_bound, WithoutGil());
  py::class_<ModelStack, Surrogate, std::shared_ptr<ModelStack>>(m, "ModelStack",
                                                                 py::module_local())
      .def(py::init<std::vector<ModelStack::Part>>())
      .def(py::init<std::vector<ModelStack::Part>, const ModelStack::Part&>());
  py::class_<CallbackModel, Surrogate, std::shared_ptr<CallbackModel>>(m, "CallbackModel",
                                                                       py::module_local())
      .def(py::init<Index, Index, py::function, py::function, py::object>(), py::arg("dimension"),
           py::arg("outputs"), py::arg("values"), py::arg("jacobian"),
           py::arg("gauss_newton") = py::none());

  py::class_<HistoryModel, Surrogate, std::shared_ptr<HistoryModel>>(m, "HistoryModel",
                                                                     py::module_local())
      .def(py::init<Index, const std::vector<Indices>&>())
      .def(
          "fit",
          [](HistoryModel& model, const RowsView& points, const RowsView& values,
             const Flags& usable, Index centre, Index most, bool may_update) {
            require(usable.size() == points.rows(), "There must be one flag per point.");
            const bool* flags = usable.data();
            const py::gil_scoped_release others_may_run;
            model.fit(points, values, flags, centre, most, may_update);
          },
          py::arg("points"), py::arg("values"), py::arg("usable"), py::arg("centre"),
          py::arg("most"), py::arg("may_update") = false)
      .def("set_noise", &HistoryModel::set_noise)
      .def("geometry_point", &HistoryModel::geometry_point)
      .def("noise", &HistoryModel::noise)
      .def("offsets", &HistoryModel::offsets);

  py::class_<SecantTrend>(m, "SecantTrend", py::module_local())
      .def(py::init<>())
      .def(py::init<const Surrogate&>())
      .def("observe", &SecantTrend::observe, WithoutGil())
      .def("bend", &SecantTrend::bend);
  py::class_<RbfModel, Surrogate, std::shared_ptr<RbfModel>>(m, "RbfModel", py::module_local())
      .def(py::init([](const std::string& kernel, double shape, const VectorView& centre,
                       double radius, const RowsView& points) {
        const py::gil_scoped_release others_may_run;
        return std::make_shared<RbfModel>(kernel, shape, centre, radius, points);
      }))
      .def("add_points", &RbfModel::add_points, WithoutGil())
      .def("drop_extra_points", &RbfModel::drop_extra_points, py::arg("kept") = 0)
      .def(
          "fit",
          [](RbfModel& model, const RowsView& values, const SecantTrend* trend) {
            model.fit(values, trend != nullptr ? trend->hessians() : std::vector<LowRankMatrix>{});
          },
          py::arg("values"), py::arg("trend") = nullptr, WithoutGil())
      .def("hessian", &RbfModel::hessian, WithoutGil());
  py::class_<HeldPoints>(m, "StoredPoints", py::module_local())
      .def(py::init<const Numbers&, const Numbers&, const Flags&, const Places&, Index>())
      .def(
          "poised",
          [](HeldPoints& self, AffineBasis& basis, double reach, double least, Index tried) {
            return self.stored.poised(basis, reach, least, tried);
          },
          py::arg("basis"), py::arg("reach"), py::arg("least"),
          py::arg("tried") = std::numeric_limits<Index>::max(), WithoutGil())
      .def(
          "interpolant",
          [](HeldPoints& self, const std::string& kernel, double shape, double radius,
             const Indices& rows, double reach, Index tried, Index most, double least_pivot) {
            return self.stored.interpolant(kernel, shape, radius, rows, reach, tried, most,
                                           least_pivot);
          },
          WithoutGil());
}

}  // namespace paretrust
