#include "front/training_set.hpp"

#include <algorithm>
#include <cmath>
#include "support/linalg.hpp"
#include "support/order.hpp"

namespace paretrust {

using Eigen::ArrayXd;

namespace {

/// The square of a point's distance from the others over that from the centre.
constexpr double kFarEnough = 0.03;

/// Of points this close, one is taken. Their values differ by rounding, which would pass for noise.
constexpr double kTwinDistance = 2e-6;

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
  Indices pool;
  Indices places;
  for (const Index i : pool_of(distance, reach, least, most)) {
    const auto is_twin = [&](Index j) {
      return std::abs(distance[i] - distance[j]) < kTwinDistance &&
             (x.row(usable[i]) - x.row(usable[j])).cwiseAbs().maxCoeff() < kTwinDistance;
    };
    if (std::any_of(places.begin(), places.end(), is_twin)) continue;
    places.push_back(i);
    pool.push_back(usable[i]);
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

}  // namespace paretrust
