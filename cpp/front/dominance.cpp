#include "front/dominance.hpp"

#include <algorithm>

namespace paretrust {

namespace {

bool no_worse(const RowsView& values, Index a, Index b) {
  return (values.row(a).array() <= values.row(b).array()).all();
}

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
  Indices front;
  for (Index row = 0; row < values.rows(); ++row) {
    add_to_front(front, values, row);
  }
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
