#pragma once

#include <functional>

#include "support/arrays.hpp"

namespace paretrust {

/// Calls `work(first, size)` on consecutive blocks of [0, total), on two threads if `flops` is
/// large and OMP_NUM_THREADS allows it.
///
/// The blocks do not depend on the threads, so neither does any rounding. No thread outlives the
/// call, so a fork finds nothing half-held.
void for_blocks(Index total, Index block, double flops,
                const std::function<void(Index, Index)>& work);

}  // namespace paretrust
