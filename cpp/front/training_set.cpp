#include "front/training_set.hpp"

#include <algorithm>
#include <numeric>
#include "support/linalg.hpp"

namespace paretrust {

using Eigen::ArrayXd;

namespace {

/// The square of a point's distance from the others over that from the centre.
constexpr double kFarEnough = 0.03;

/// The positions of the `size` least keys, in order.
Indices least_of(const ArrayXd& keys, Index size) {
  Indices order(keys.size());
  std::iota(order.begin(), order.end(), 0);
  const auto before = [&](Index a, Index b) {
    return std::pair(keys[a], a) < std::pair(keys[b], b);
  };
  size = std::min(size, keys.size());
  std::partial_sort(order.begin(), order.begin() + size, order.end(), before);
  order.resize(size);
  return order;
}

/// A pool of bounded size: the nearest points, the first (a design that fills the space), the
/// latest (or their lesson would be lost) and an even sample of the rest.
Indices pool_of(const ArrayXd& distance, double reach, Index least, Index most) {
  const Index size = distance.size();
  Indices pool = least_of(distance, most + most / 2);
  const double taken = distance[pool.back()];
  while (count(pool) > least && distance[pool.back()] > reach) {
    pool.pop_back();
  }
  const Index stride = 1 + size / most;
  for (Index i = 0; i < size; ++i) {
    const bool wanted = i < most / 2 || i >= size - most / 2 || i % stride == 0;
    if (wanted && distance[i] > taken && distance[i] <= reach) {
      pool.push_back(i);
    }
  }
  return pool;
}

}  // namespace

Indices graded_points(const RowsView& x, const Indices& usable, const Vector& centre, double reach,
                      Index least, Index most) {
  ArrayXd distance(usable.size());
  for (Index i = 0; i < distance.size(); ++i) {
    distance[i] = (x.row(usable[i]) - centre.transpose()).cwiseAbs().maxCoeff();
  }
  Indices pool = pool_of(distance, reach, least, most);
  for (Index& position : pool) {
    position = usable[position];
  }
  if (count(pool) <= most) return pool;
  // Greedily the point farthest from those chosen, relative to its distance from the centre. In
  // many dimensions nearly all are far enough apart, and of those the nearest goes first.
  const Matrix offsets = rows_of<Matrix>(x, pool).rowwise() - centre.transpose();
  const ArrayXd squares = offsets.rowwise().squaredNorm();
  const ArrayXd closeness = (squares + 1e-100).inverse();
  const ArrayXd enough = kFarEnough * (2 - squares / (squares.maxCoeff() + 1e-100));
  ArrayXd apart = ArrayXd::Constant(offsets.rows(), 1e100);
  Indices chosen;
  for (Index next = 0; count(chosen) < most;) {
    chosen.push_back(pool[next]);
    const Vector products = times(offsets, offsets.row(next).transpose());
    apart = apart.min((squares + squares[next] - 2 * products.array()).max(0.0));
    apart[next] = -1;
    (apart * closeness).min(enough).maxCoeff(&next);
  }
  return chosen;
}

Window window_around(const RowsView& front, const Vector& centre, const Measure& measure) {
  constexpr Index kMostBoxes = 600;
  Index size = 36;
  ArrayXd height = (front.rowwise() - centre.transpose()).rowwise().maxCoeff();
  Indices members = least_of(height, size + 1);
  for (;; size = size * 2 / 3) {  // With no points there is one box, so the loop ends.
    Measure cut = measure;
    if (count(members) > size) {
      cut.limit = cut.limit.array().min(centre.array() + std::max(height[members[size]], 1e-12));
      members.resize(size);
    }
    if (auto gain = HypervolumeImprovement::over(rows_of(front, members), cut, kMostBoxes))
      return {std::move(*gain), members};
  }
}

}  // namespace paretrust
