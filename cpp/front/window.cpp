#include "front/window.hpp"

#include <algorithm>
#include <utility>

#include "support/order.hpp"

namespace paretrust {

Window window_around(const RowsView& front, const Vector& centre, const Measure& measure,
                     Index most_members, Index most_boxes) {
  Index size = most_members;
  const Eigen::ArrayXd height = (front.rowwise() - centre.transpose()).rowwise().maxCoeff();
  Indices members = least_of(height, size + 1);
  for (;; size = size * 2 / 3) {  // With no points there is one box, so the loop ends.
    Measure cut = measure;
    if (count(members) > size) {
      cut.limit = cut.limit.array().min(centre.array() + std::max(height[members[size]], 1e-12));
      members.resize(size);
    }
    if (auto gain = HypervolumeImprovement::over(rows_of(front, members), cut, most_boxes))
      return {std::move(*gain), members};
  }
}

}  // namespace paretrust
