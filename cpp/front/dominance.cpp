#include "front/dominance.hpp"

#include <algorithm>
#include <iterator>
#include <map>
#include <numeric>

namespace paretrust {

namespace {

bool no_worse(const RowsView& values, Index a, Index b) {
  for (Index j = 0; j < values.cols(); ++j) {
    if (values(a, j) > values(b, j)) return false;
  }
  return true;
}

/// Mutually non-dominated points of the plane, as in the sweep of Kung, Luccio and Preparata.
class Staircase {
 public:
  /// Returns false if a point is at least as good in both.
  bool add(double x, double y) {
    const auto after = steps_.upper_bound(x);
    if (after != steps_.begin() && std::prev(after)->second <= y) return false;
    auto next = steps_.lower_bound(x);
    while (next != steps_.end() && next->second >= y) next = steps_.erase(next);
    steps_.emplace_hint(next, x, y);
    return true;
  }

 private:
  std::map<double, double> steps_;
};

}  // namespace

bool add_to_front(Indices& front, const RowsView& values, Index row) {
  if (std::any_of(front.begin(), front.end(), [&](Index m) { return no_worse(values, m, row); }))
    return false;
  front.erase(
      std::remove_if(front.begin(), front.end(), [&](Index m) { return no_worse(values, row, m); }),
      front.end());
  front.push_back(row);
  return true;
}

Indices nondominated(const RowsView& values) {
  const Index k = values.cols();
  // In lexicographic order, only earlier rows can dominate a row, and by their later columns.
  Indices order(values.rows());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) {
    const double* first = values.row(a).data();
    const double* second = values.row(b).data();
    return std::lexicographical_compare(first, first + k, second, second + k);
  });
  Indices front;
  Staircase staircase;
  for (const Index row : order) {
    const auto beats = [&](Index member) { return no_worse(values, member, row); };
    const bool kept = k <= 3 ? staircase.add(k > 1 ? values(row, 1) : 0, k > 2 ? values(row, 2) : 0)
                             : std::none_of(front.begin(), front.end(), beats);
    if (kept) front.push_back(row);
  }
  std::sort(front.begin(), front.end());
  return front;
}

Vector trimmed_nadir(const RowsView& front) {
  constexpr double kLeastTrade = 0.003;
  constexpr int kMostTrimmed = 8;  // per objective, which bounds the work on a large front
  Eigen::ArrayXXd scaled = front.rowwise() - front.colwise().minCoeff();
  scaled.rowwise() /= scaled.colwise().maxCoeff().max(1e-300).eval();
  // Dominance in these coordinates is dominance by a slightly wider cone.
  const Eigen::ArrayXXd widened = scaled.colwise() + kLeastTrade * scaled.rowwise().sum();
  Eigen::ArrayXd excess(front.rows());
  Vector nadir(front.cols());
  for (Index j = 0; j < front.cols(); ++j) {
    Index worst = 0;
    for (int trimmed = 0; trimmed <= kMostTrimmed; ++trimmed) {
      scaled.col(j).maxCoeff(&worst);
      excess.setConstant(-1);
      for (Index i = 0; i < front.cols(); ++i) {
        excess = excess.max(widened.col(i) - widened(worst, i));
      }
      if (excess.minCoeff() >= 0) break;
      scaled(worst, j) = -1;
    }
    nadir[j] = front(worst, j);
  }
  return nadir;
}

}  // namespace paretrust
