// One call for what takes NumPy several. On short arrays its time goes by their number.

#include <pybind11/numpy.h>

#include <algorithm>
#include <cmath>

#include "bindings/bindings.hpp"
#include "support/arrays.hpp"

namespace paretrust {
namespace {

using Numbers = py::array_t<double, py::array::c_style | py::array::forcecast>;

/// The ∞-norm of `entry(0)` to `entry(size − 1)`; NaN if one is.
template <typename Entry>
double max_norm_of(Index size, Entry entry) {
  double norm = 0.0;
  for (Index i = 0; i < size; ++i) {
    const double magnitude = std::abs(entry(i));
    if (std::isnan(magnitude)) return magnitude;
    norm = std::max(norm, magnitude);
  }
  return norm;
}

double max_norm(const Numbers& array) {
  return max_norm_of(array.size(), [entries = array.data()](Index i) { return entries[i]; });
}

double distance(const Numbers& first, const Numbers& second) {
  require(first.size() == second.size(), "The sizes differ.");
  return max_norm_of(first.size(),
                     [a = first.data(), b = second.data()](Index i) { return a[i] - b[i]; });
}

/// The designs `x` of the points `u`, inside their bounds, and exactly on one where the point is.
/// The rows of `ends` are the lower and upper bounds of x, then those of u.
Numbers within_bounds(const Numbers& x, const Numbers& u, const Numbers& ends) {
  const Index n = ends.size() / 4;
  require(x.size() == u.size() && x.ndim() > 0 && x.shape(x.ndim() - 1) == n, "The sizes differ.");
  Numbers result(std::vector<py::ssize_t>(x.shape(), x.shape() + x.ndim()), x.data());
  double* design = result.mutable_data();
  const double *point = u.data(), *low = ends.data(), *high = low + n;
  const double *first = high + n, *last = first + n;
  for (Index left = x.size(); left > 0; left -= n, design += n, point += n) {
    for (Index j = 0; j < n; ++j) {
      if (point[j] >= last[j] || design[j] > high[j]) design[j] = high[j];
      if (point[j] <= first[j] || design[j] < low[j]) design[j] = low[j];
    }
  }
  return result;
}

}  // namespace

void bind_arrays(py::module_& m) {
  m.def("max_norm", &max_norm);
  m.def("distance", &distance);
  m.def("within_bounds", &within_bounds);
}

}  // namespace paretrust
