#include "bindings/bindings.hpp"
#include "process/gaussian_process.hpp"

namespace paretrust {
namespace {

/// A process that checks the sizes of what Python gives it.
class CheckedProcess {
 public:
  CheckedProcess(Index variables, bool may_warp) : n_(variables), process_(variables, may_warp) {}

  void fit(const RowsView& points, const Vector& values, const Vector& variances, int steps) {
    require(points.size() > 0 && points.cols() == n_ && values.size() == points.rows() &&
                variances.size() == points.rows(),
            "The points, values and variances do not match.");
    process_.fit({points, 1.0, values, variances}, steps);
    fitted_ = true;
  }

  /// Per point: the warp's inverse at the mean, then the warped value's mean and deviation.
  RowMatrix predict(const RowsView& points) const {
    RowMatrix answers(points.rows(), 3);
    GaussianProcess::Query query;
    for (Index p = 0; p < points.rows(); ++p) {
      const Estimate estimate = at(points.row(p), query);
      answers(p, 0) = process_.warp().invert(estimate.mean);
      answers(p, 1) = estimate.mean;
      answers(p, 2) = estimate.deviation;
    }
    return answers;
  }

  RowMatrix slopes(const Vector& x) const {
    GaussianProcess::Query query;
    at(x, query);
    return process_.slopes(query);
  }

  Vector parameters() const { return process_.parameters(); }
  void set_parameters(const Vector& parameters) {
    require(parameters.size() == process_.parameters().size(), "The parameters' size is wrong.");
    process_.set_parameters(parameters);
  }

  double variance() const { return fitted().variance(); }
  double log_likelihood() const { return fitted().log_likelihood(); }
  Vector likelihood_slope() const { return fitted().likelihood_slope(); }

 private:
  const GaussianProcess& fitted() const {
    require(fitted_, "The process has not been fitted.");
    return process_;
  }

  Estimate at(const Vector& x, GaussianProcess::Query& query) const {
    require(x.size() == n_, "The point has the wrong dimension.");
    return fitted().predict(x, query);
  }

  Index n_;
  GaussianProcess process_;
  bool fitted_ = false;
};

}  // namespace

void bind_process(py::module_& m) {
  py::class_<CheckedProcess>(m, "GaussianProcess", py::module_local())
      .def(py::init<Index, bool>())
      .def("fit", &CheckedProcess::fit, WithoutGil())
      .def("predict", &CheckedProcess::predict, WithoutGil())
      .def("slopes", &CheckedProcess::slopes)
      .def("parameters", &CheckedProcess::parameters)
      .def("set_parameters", &CheckedProcess::set_parameters)
      .def("variance", &CheckedProcess::variance)
      .def("log_likelihood", &CheckedProcess::log_likelihood)
      .def("likelihood_slope", &CheckedProcess::likelihood_slope);
}

}  // namespace paretrust
