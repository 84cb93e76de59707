// One call for what takes NumPy several. On short arrays its time goes by their number.

#include <pybind11/numpy.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <utility>
#include <vector>

#include "bindings/bindings.hpp"
#include "support/arrays.hpp"

namespace paretrust {
namespace {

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

bool all_finite(const double* entries, Index size) {
  return std::all_of(entries, entries + size, [](double entry) { return std::isfinite(entry); });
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

  void shrink(const double* design, double* point) const {
    for (Index j = 0; j < n; ++j) point[j] = (design[j] - offset[j]) / scale[j];
  }

  void stretch(const double* point, double* design) const {
    for (Index j = 0; j < n; ++j) {
      // A fused multiply-add would give other designs on each build.
      const volatile double product = scale[j] * point[j];
      design[j] = offset[j] + product;
    }
  }

  /// Puts the design inside its bounds, and exactly on one where the point is.
  void confine(const double* point, double* design) const {
    for (Index j = 0; j < n; ++j) {
      if (point[j] >= last[j] || design[j] > high[j]) design[j] = high[j];
      if (point[j] <= first[j] || design[j] < low[j]) design[j] = low[j];
    }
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
  for (Index i = 0; i < x.size(); i += by.n) by.shrink(x.data() + i, u.mutable_data() + i);
  return u;
}

/// The designs of the points `u`: inside their bounds, and exactly on one where the point is.
/// `backward`, unless it is None, turns logarithms and ranks back into values before that.
Numbers unscaled(const Numbers& u, const Numbers& table, const py::object& backward) {
  const Scaling by(table, u);
  Numbers x = shaped_like(u);
  for (Index i = 0; i < u.size(); i += by.n) by.stretch(u.data() + i, x.mutable_data() + i);
  if (!backward.is_none()) x = backward(x).cast<Numbers>();
  require(x.size() == u.size(), "The sizes differ.");
  for (Index i = 0; i < u.size(); i += by.n) by.confine(u.data() + i, x.mutable_data() + i);
  return x;
}

/// The bytes of n entries, with 0 in place of −0; None unless they are finite.
py::object bytes_of(const double* entries, Index n) {
  if (!all_finite(entries, n)) return py::none();
  py::bytes key(nullptr, static_cast<std::size_t>(n) * sizeof(double));
  char* bytes = PyBytes_AS_STRING(key.ptr());
  for (Index j = 0; j < n; ++j, bytes += sizeof(double)) {
    const double entry = entries[j] + 0.0;
    std::memcpy(bytes, &entry, sizeof(double));
  }
  return std::move(key);
}

py::list row_bytes(const Numbers& rows) {
  require(rows.ndim() == 2, "The rows must be a table.");
  const Index n = rows.shape(1);
  py::list keys;
  for (Index i = 0; i < rows.shape(0); ++i) keys.append(bytes_of(rows.data() + i * n, n));
  return keys;
}

/// For each row of `points`: its bytes, those of its design, the design, and that scaled again.
py::list placed(const Numbers& table, const Numbers& points) {
  require(points.ndim() == 2, "The rows must be a table.");
  const Scaling by(table, points);
  py::list placements(points.shape(0));
  for (Index i = 0; i < points.shape(0); ++i) {
    const double* point = points.data() + i * by.n;
    Numbers x(by.n);
    Numbers u(by.n);
    by.stretch(point, x.mutable_data());
    by.confine(point, x.mutable_data());
    by.shrink(x.data(), u.mutable_data());
    placements[i] = py::make_tuple(bytes_of(point, by.n), bytes_of(x.data(), by.n), x, u);
  }
  return placements;
}

/// A new array with what a function has `returned`, if that is `size` finite floats without labels:
/// alone, or in a flat array, a tuple or a list. Otherwise None.
py::object finite_floats(py::handle returned, Index size) {
  static PyTypeObject* const plain_array = Py_TYPE(Numbers(0).ptr());
  Numbers values(size);
  double* entries = values.mutable_data();
  PyObject* object = returned.ptr();
  if (Py_TYPE(object) == plain_array) {
    const auto array = viewable(returned, 1);
    if (!array || array->size() != size) return py::none();
    std::copy_n(static_cast<const double*>(array->data()), size, entries);
  } else {
    const bool several = PyTuple_CheckExact(object) || PyList_CheckExact(object);
    if ((several ? PySequence_Fast_GET_SIZE(object) : 1) != size) return py::none();
    for (Index l = 0; l < size; ++l) {
      PyObject* entry = several ? PySequence_Fast_GET_ITEM(object, l) : object;
      if (!PyFloat_Check(entry)) return py::none();
      entries[l] = PyFloat_AS_DOUBLE(entry);
    }
  }
  return all_finite(entries, size) ? py::object(std::move(values)) : py::none();
}

}  // namespace

void bind_arrays(py::module_& m) {
  m.def("max_norm", &max_norm);
  m.def("distance", &distance);
  m.def("scaled", &scaled);
  m.def("unscaled", &unscaled);
  m.def("row_bytes", &row_bytes);
  m.def("placed", &placed);
  m.def("finite_floats", &finite_floats);
  m.def("indices", [](const Indices& rows) { return array_of(rows); });
}

}  // namespace paretrust
