// Conversions between NumPy's arrays and Eigen's, for the types that cross in every iteration.
//
// pybind11's own allocate several objects for each array. In ten variables that takes longer than
// most of the calls. Any array that these cannot view in place is left to pybind11, which copies
// it.

#pragma once

#include <pybind11/eigen.h>
#include <pybind11/pybind11.h>

#include <algorithm>
#include <optional>

#include "support/arrays.hpp"

namespace paretrust {

constexpr int kAligned = pybind11::detail::npy_api::NPY_ARRAY_ALIGNED_;

inline bool is_aligned(pybind11::handle array) {
  return pybind11::detail::check_flags(array.ptr(), kAligned);
}

/// `source`, if it is an aligned array of doubles with so many axes, and no gaps along the last.
inline std::optional<pybind11::array> viewable(pybind11::handle source, int axes) {
  if (!pybind11::isinstance<pybind11::array_t<double, 0>>(source)) return std::nullopt;
  auto array = pybind11::reinterpret_borrow<pybind11::array>(source);
  constexpr auto kEntry = static_cast<pybind11::ssize_t>(sizeof(double));
  if (array.ndim() != axes || array.strides()[axes - 1] != kEntry || array.strides()[0] <= 0 ||
      !is_aligned(array)) {
    return std::nullopt;
  }
  return array;
}

/// A new array with a copy of `size` entries.
template <typename Entry>
pybind11::array_t<Entry> array_of(const Entry* entries, Index size) {
  pybind11::array_t<Entry> array(size);
  std::copy_n(entries, size, array.mutable_data());
  return array;
}

inline pybind11::array_t<Index> array_of(const Indices& rows) {
  return array_of(rows.data(), count(rows));
}

template <typename Entry>
using Packed =
    pybind11::array_t<Entry, pybind11::array::c_style + pybind11::array::forcecast + kAligned>;
using Numbers = Packed<double>;
using Flags = Packed<bool>;
using Places = Packed<Index>;

}  // namespace paretrust

namespace pybind11::detail {

template <typename Array>
struct PackedCaster {
  PYBIND11_TYPE_CASTER(Array, const_name("numpy.ndarray"));
  PackedCaster() : value(reinterpret_steal<Array>(handle())) {}

  bool load(handle source, bool /*convert*/) {
    const bool usable = isinstance<Array>(source) && paretrust::is_aligned(source);
    value = usable ? reinterpret_borrow<Array>(source) : Array::ensure(source);
    return static_cast<bool>(value);
  }

  static handle cast(const handle& array, return_value_policy /*policy*/, handle /*parent*/) {
    return array.inc_ref();
  }
};

template <>
struct type_caster<paretrust::Numbers> : PackedCaster<paretrust::Numbers> {};
template <>
struct type_caster<paretrust::Flags> : PackedCaster<paretrust::Flags> {};
template <>
struct type_caster<paretrust::Places> : PackedCaster<paretrust::Places> {};

template <>
struct type_caster<paretrust::VectorView> {
  static constexpr auto name = const_name("numpy.ndarray");
  template <typename>
  using cast_op_type = const paretrust::VectorView&;
  // NOLINTNEXTLINE(bugprone-unchecked-optional-access): pybind11 converts only what has loaded.
  operator const paretrust::VectorView&() const { return *view_; }

  bool load(handle source, bool convert) {
    if (const auto own = paretrust::viewable(source, 1)) {
      view_.emplace(paretrust::Vector::Map(static_cast<const double*>(own->data()), *own->shape()));
    } else if (copy_.load(source, convert)) {
      const Eigen::ArrayXd& entries = copy_;
      view_.emplace(paretrust::Vector::Map(entries.data(), entries.size()));
    }
    return view_.has_value();
  }

  static handle cast(const paretrust::VectorView& vector, return_value_policy /*policy*/,
                     handle /*parent*/) {
    return paretrust::array_of(vector.data(), vector.size()).release();
  }

 private:
  type_caster<Eigen::ArrayXd> copy_;
  std::optional<paretrust::VectorView> view_;
};

/// Python gets a copy, also of a field.
template <>
struct type_caster<paretrust::Vector> {
  PYBIND11_TYPE_CASTER(paretrust::Vector, const_name("numpy.ndarray"));

  bool load(handle source, bool convert) {
    type_caster<paretrust::VectorView> view;
    if (!view.load(source, convert)) return false;
    value = static_cast<const paretrust::VectorView&>(view);
    return true;
  }

  static handle cast(const paretrust::Vector& vector, return_value_policy /*policy*/,
                     handle /*parent*/) {
    return paretrust::array_of(vector.data(), vector.size()).release();
  }
};

template <>
struct type_caster<paretrust::RowsView> {
  static constexpr auto name = const_name("numpy.ndarray");
  template <typename>
  using cast_op_type = const paretrust::RowsView&;
  // NOLINTNEXTLINE(bugprone-unchecked-optional-access): pybind11 converts only what has loaded.
  operator const paretrust::RowsView&() const { return *view_; }

  bool load(handle source, bool convert) {
    using Rows = Eigen::Map<const paretrust::RowMatrix, 0, Eigen::OuterStride<>>;
    if (const auto own = paretrust::viewable(source, 2)) {
      const Eigen::OuterStride<> stride(own->strides()[0] / static_cast<ssize_t>(sizeof(double)));
      view_.emplace(
          Rows(static_cast<const double*>(own->data()), own->shape()[0], own->shape()[1], stride));
    } else if (copy_.load(source, convert)) {
      view_.emplace(static_cast<const paretrust::RowMatrix&>(copy_));
    }
    return view_.has_value();
  }

  /// A view, which keeps `parent` alive.
  static handle cast(const paretrust::RowsView& rows, return_value_policy /*policy*/,
                     handle parent) {
    return eigen_array_cast<EigenProps<paretrust::RowsView>>(rows, parent, false);
  }

 private:
  type_caster<paretrust::RowMatrix> copy_;
  std::optional<paretrust::RowsView> view_;
};

}  // namespace pybind11::detail
