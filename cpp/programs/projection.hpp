#pragma once

#include <optional>

#include "programs/region.hpp"

namespace paretrust {

/// The point x of the region that minimizes ‖x − target‖² + ‖coupling·x − coupled_target‖².
/// `inside` is any point of the region.
Vector project(const Region& region, const VectorView& inside, const VectorView& target,
               const RowsView& coupling, const VectorView& coupled_target);

/// The normal step: the shortest d among `steps` with values + gradients·d ≤ 0, if there is one.
std::optional<Vector> normal_step(const Region& steps, const VectorView& values,
                                  const RowsView& gradients);

}  // namespace paretrust
