#pragma once

#include "support/arrays.hpp"

namespace paretrust {

/// At most `most` of the rows `usable` of `x`, for a model around `centre`. They are graded: all
/// points close to the centre, and ever fewer further out. Points beyond `reach`, in the infinity
/// norm, are taken only to make up `least`.
Indices graded_points(const RowsView& x, const Indices& usable, const Vector& centre, double reach,
                      Index least, Index most);

}  // namespace paretrust
