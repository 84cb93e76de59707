#pragma once

#include <array>

#include "support/arrays.hpp"

namespace paretrust {

/// The pairs of rows for which the ball that has them as its diameter holds no other row.
std::vector<std::array<Index, 2>> gabriel_edges(const RowsView& points);

}  // namespace paretrust
