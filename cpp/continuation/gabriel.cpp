#include "continuation/gabriel.hpp"

#include <algorithm>
#include <numeric>

namespace paretrust {

std::vector<std::array<Index, 2>> gabriel_edges(const RowsView& points) {
  require(points.allFinite(), "The points must be finite.");
  std::vector<std::array<Index, 2>> edges;
  Indices order(points.rows());
  std::iota(order.begin(), order.end(), 0);
  for (Index i = 0; i < points.rows(); ++i) {
    const RowMatrix offsets = points.rowwise() - points.row(i);
    const Vector squares = offsets.rowwise().squaredNorm();
    std::sort(order.begin(), order.end(), [&](Index a, Index b) {
      return squares[a] < squares[b] || (squares[a] == squares[b] && a < b);
    });
    // Only a nearer point can lie in the ball, and nearly always one of the nearest does.
    for (auto end = order.begin(); end != order.end(); ++end) {
      const auto in_ball = [&](Index l) {
        return offsets.row(l).dot(offsets.row(*end)) > squares[l];
      };
      if (*end > i && std::none_of(order.begin(), end, in_ball)) edges.push_back({i, *end});
    }
  }
  return edges;
}

}  // namespace paretrust
