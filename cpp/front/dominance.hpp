#pragma once

#include "support/arrays.hpp"

namespace paretrust {

/// Adds `row` of `values` to the mutually non-dominated rows `front`, and drops those that it
/// dominates. Returns false, and changes nothing, if a member is at least as good in everything.
bool add_to_front(Indices& front, const RowsView& values, Index row);

/// The non-dominated rows, in order. Of equal rows the first is kept. Up to three objectives, it
/// takes n log n.
Indices nondominated(const RowsView& values);

/// The worst value of each objective over a front, without the points that buy a negligible gain
/// with a large loss. Those are all but weakly optimal, and would inflate the front's range.
Vector trimmed_nadir(const RowsView& front);

}  // namespace paretrust
