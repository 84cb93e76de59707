// One call for what takes NumPy several. On short arrays its time goes by their number.

#include <pybind11/numpy.h>

#include <algorithm>
#include <cmath>
#include <vector>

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

/// The rows of a space's table, which has a column for each free variable.
struct Scaling {
  Scaling(const Numbers& table, const Numbers& points)
      : n(table.size() / 6),
        low(table.data()),
        high(low + n),
        first(high + n),
        last(first + n),
        offset(last + n),
        scale(offset + n) {
    require(points.ndim() > 0 && points.shape(points.ndim() - 1) == n, "The sizes differ.");
  }

  Index n;
  const double *low, *high;    ///< The bounds of x.
  const double *first, *last;  ///< The bounds of u.
  const double *offset, *scale;
};

Numbers shaped_like(const Numbers& array) {
  return Numbers(std::vector<py::ssize_t>(array.shape(), array.shape() + array.ndim()));
}

/// (x − offset) / scale, for one design or for rows.
Numbers scaled(const Numbers& x, const Numbers& table) {
  const Scaling by(table, x);
  Numbers u = shaped_like(x);
  const double* design = x.data();
  double* point = u.mutable_data();
  for (Index left = x.size(); left > 0; left -= by.n, design += by.n, point += by.n) {
    for (Index j = 0; j < by.n; ++j) point[j] = (design[j] - by.offset[j]) / by.scale[j];
  }
  return u;
}

/// The designs of the points `u`: inside their bounds, and exactly on one where the point is.
/// `backward`, unless it is None, turns logarithms and ranks back into values before that.
Numbers unscaled(const Numbers& u, const Numbers& table, const py::object& backward) {
  const Scaling by(table, u);
  Numbers x = shaped_like(u);
  const double* point = u.data();
  double* design = x.mutable_data();
  for (Index left = u.size(); left > 0; left -= by.n, design += by.n, point += by.n) {
    for (Index j = 0; j < by.n; ++j) {
      // A fused multiply-add would give other designs on each build.
      const volatile double product = by.scale[j] * point[j];
      design[j] = by.offset[j] + product;
    }
  }
  if (!backward.is_none()) x = backward(x).cast<Numbers>();
  require(x.size() == u.size(), "The sizes differ.");
  point = u.data();
  design = x.mutable_data();
  for (Index left = u.size(); left > 0; left -= by.n, design += by.n, point += by.n) {
    for (Index j = 0; j < by.n; ++j) {
      if (point[j] >= by.last[j] || design[j] > by.high[j]) design[j] = by.high[j];
      if (point[j] <= by.first[j] || design[j] < by.low[j]) design[j] = by.low[j];
    }
  }
  return x;
}

/// The bytes of each row, with 0 in place of −0; None for a row that is not finite.
py::list row_bytes(const Numbers& rows) {
  require(rows.ndim() == 2, "The rows must be a table.");
  const Index n = rows.shape(1);
  std::vector<double> row(static_cast<std::size_t>(n) + 1);
  py::list keys;
  const double* entries = rows.data();
  for (Index i = 0; i < rows.shape(0); ++i, entries += n) {
    if (!std::all_of(entries, entries + n, [](double entry) { return std::isfinite(entry); })) {
      keys.append(py::none());
      continue;
    }
    std::transform(entries, entries + n, row.begin(), [](double entry) { return entry + 0.0; });
    keys.append(py::bytes(reinterpret_cast<const char*>(row.data()),
                          static_cast<std::size_t>(n) * sizeof(double)));
  }
  return keys;
}

}  // namespace

void bind_arrays(py::module_& m) {
  m.def("max_norm", &max_norm);
  m.def("distance", &distance);
  m.def("scaled", &scaled);
  m.def("unscaled", &unscaled);
  m.def("row_bytes", &row_bytes);
}

}  // namespace paretrust
