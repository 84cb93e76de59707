#include "bindings/bindings.hpp"
#include "process/gaussian_process.hpp"
#include "process/sequential.hpp"

namespace paretrust {
namespace {

Estimate predict_at(const GaussianProcess& process, const Vector& x,
                    GaussianProcess::Query& query) {
  require(process.fitted() && x.size() == process.dimension(),
          "The process is not fitted, or the point has the wrong dimension.");
  return process.predict(x, query);
}

void check_points(const GaussianProcess& process, const RowsView& points) {
  require(points.size() > 0 && points.cols() == process.dimension(), "The points' shape is wrong.");
}

void fit(GaussianProcess& process, const RowsView& points, double extent, const Vector& values,
         const Vector& variances, const Vector& counts, double noise, int steps) {
  check_points(process, points);
  require(values.size() == points.rows() && variances.size() == points.rows(),
          "There must be one value and variance per point.");
  require(counts.size() == 0 || counts.size() == points.rows(),
          "There must be one count per point, or none.");
  process.fit({points, extent, values, variances, counts, noise}, steps);
}

/// Per point: the warp's inverse at the mean, then the warped value's mean and deviation.
RowMatrix predict(const GaussianProcess& process, const RowsView& points, GaussianProcess* believer,
                  double count) {
  RowMatrix answers(points.rows(), 3);
  GaussianProcess::Query query;
  for (Index p = 0; p < points.rows(); ++p) {
    const Estimate estimate = predict_at(process, points.row(p), query);
    answers(p, 0) = process.warp().invert(estimate.mean);
    answers(p, 1) = estimate.mean;
    answers(p, 2) = estimate.deviation;
    if (believer != nullptr) believer->believe(query, count);
  }
  return answers;
}

}  // namespace

void bind_process(py::module_& m) {
  using Process = GaussianProcess;
  py::class_<Process>(m, "GaussianProcess", py::module_local())
      .def(py::init<std::vector<bool>, bool, bool>())
      .def("fit", &fit, WithoutGil())
      .def(
          "predict",
          [](const Process& self, const RowsView& x) { return predict(self, x, nullptr, 0); },
          WithoutGil())
      .def("believe",
           [](Process& self, const RowsView& x, double count) {
             require(count > 0, "The count must be positive.");
             return predict(self, x, &self, count);
           })
      .def("set_followers", &Process::set_followers)
      .def("set_stand_ins", &Process::set_stand_ins)
      .def("discrepancies",
           [](const Process& self) {
             RowMatrix table(count(self.stand_ins()), 7);
             for (Index s = 0; s < table.rows(); ++s) {
               const Discrepancy& own = self.stand_ins()[s];
               table.row(s) << own.offset, own.scale, own.parameters().matrix().transpose();
             }
             return table;
           })
      .def("resolvable",
           [](const Process& self, const Vector& x) {
             require(self.fitted() && x.size() == self.dimension(),
                     "The process is not fitted, or the point has the wrong dimension.");
             return self.resolvable(x);
           })
      .def("whitened", &Process::whitened)
      .def("follower_means",
           [](const Process& self, const RowsView& points) {
             RowMatrix means(points.rows(), self.followers());
             Process::Query query;
             for (Index p = 0; p < points.rows(); ++p) {
               predict_at(self, points.row(p), query);
               means.row(p) = self.follower_means(query);
             }
             return means;
           })
      .def("slopes",
           [](const Process& self, const Vector& x) {
             Process::Query query;
             predict_at(self, x, query);
             return self.slopes(query);
           })
      .def("prior",
           [](const Process& self, const RowsView& points, double extent) {
             check_points(self, points);
             return self.prior(points, extent);
           })
      .def("warp",
           [](const Process& self) {
             return py::make_tuple(self.warp().origin, self.warp().spread, self.warp().bend);
           })
      .def("parameters", &Process::parameters)
      .def("set_parameters",
           [](Process& self, const Vector& parameters) {
             require(parameters.size() == self.parameters().size(),
                     "The parameters' size is wrong.");
             self.set_parameters(parameters);
           })
      .def("noise", &Process::noise)
      .def("variance", &Process::variance)
      .def("leave_one_out", &Process::leave_one_out)
      .def("log_likelihood", &Process::log_likelihood)
      .def("likelihood_slope", &Process::likelihood_slope);
  m.def("forward_search",
        [](std::vector<Matrix> kernels, const Matrix& values, const Matrix& units, Index trusted,
           double shared_score, double shared_size, double own_score, double own_size) {
          return forward_search(std::move(kernels), values, units,
                                {trusted, shared_score, shared_size, own_score, own_size});
        });
  m.def("censored_observations", &censored_observations);
}

}  // namespace paretrust
