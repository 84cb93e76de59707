#include "front/hypervolume_improvement.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace paretrust {

using Eigen::ArrayXd;

namespace {

constexpr double kRateBelowFloor = 0.02;

/// Takes what `point` dominates out of `boxes`. Edges are rows of `edges`.
void subtract(const Eigen::ArrayXXd& edges, int point, std::vector<int>& boxes) {
  const Index k = edges.cols();
  const auto width = static_cast<std::size_t>(2 * k);
  std::vector<int> kept;
  kept.reserve(boxes.size() + 4 * width);
  for (std::size_t start = 0; start < boxes.size(); start += width) {
    int* box = &boxes[start];
    bool overlaps = true;
    for (Index j = 0; j < k && overlaps; ++j) {
      overlaps = edges(point, j) < edges(box[2 * j + 1], j);
    }
    if (!overlaps) {
      kept.insert(kept.end(), box, box + width);
      continue;
    }
    for (Index j = 0; j < k; ++j) {
      if (edges(point, j) > edges(box[2 * j], j)) {
        kept.insert(kept.end(), box, box + width);
        kept[kept.size() - width + 2 * j + 1] = point;
        box[2 * j] = point;
      }
    }
  }
  boxes.swap(kept);
}

}  // namespace

std::optional<HypervolumeImprovement> HypervolumeImprovement::over(const RowsView& front,
                                                                   const Measure& measure,
                                                                   Index most_boxes) {
  const auto size = static_cast<int>(front.rows());
  const Index k = front.cols();
  Eigen::ArrayXXd edges(size + 3, k);
  edges.topRows(size) = front;
  edges.row(size) = measure.limit;
  edges.row(size + 1) = measure.reference;
  edges.row(size + 2).setConstant(-kInfinity);

  HypervolumeImprovement gain;
  for (Index j = 0; j < k; ++j) {
    gain.boxes_.insert(gain.boxes_.end(), {size + 2, size});
  }
  // A sweep along the first objective never cuts a box that it has left behind.
  std::vector<int> order(size);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](int a, int b) { return edges(a, 0) < edges(b, 0); });
  for (const int point : order) {
    subtract(edges, point, gain.boxes_);
    if (count(gain.boxes_) / (2 * k) > most_boxes) return std::nullopt;
  }
  gain.axes_.resize(k);
  for (Index j = 0; j < k; ++j) {
    gain.axes_[j].edges = edges.col(j);
    gain.axes_[j].edges[size + 2] = measure.floor[j];
    gain.axes_[j].tail = measure.tail[j];
    gain.set_warp(j, Warp{});
  }
  for (auto* table : {&gain.covered_, &gain.by_mean_, &gain.by_deviation_, &gain.by_covered_}) {
    table->setZero(size + 3, k);
  }
  return gain;
}

void HypervolumeImprovement::set_warp(Index objective, const Warp& warp) {
  Axis& axis = axes_[objective];
  axis.warp = warp;
  axis.warped = warp.apply(axis.edges);
  axis.stretch = warp.spread * warp.stretch(axis.edges);
}

void HypervolumeImprovement::integrate(Index objective, Estimate estimate) {
  const Axis& axis = axes_[objective];
  const Index size = axis.edges.size();
  double* __restrict covered = covered_.col(objective).data();
  double* __restrict by_mean = by_mean_.col(objective).data();
  double* __restrict by_deviation = by_deviation_.col(objective).data();
  const double deviation = std::max(estimate.deviation, 1e-60);
  const double variance = deviation * deviation;
  Eigen::Map<ArrayXd> roots(covered, size);
  roots = ((axis.warped - estimate.mean).square() + 4 * variance).rsqrt();
  // E max(edge - value, 0) in closed form, arranged so that the far tail does not cancel.
  for (Index e = 0; e < size; ++e) {
    const double lead = axis.warped[e] - estimate.mean;
    const double inverse_root = covered[e];
    const double sine = std::abs(lead) * inverse_root;
    const double small = variance * inverse_root * inverse_root;
    const double ratio = small / (1 + sine);
    const double tail = 4 * ratio * ratio;
    const double chance = tail * (2 + sine);
    covered[e] = (lead + std::abs(lead)) / 2 + tail / inverse_root;
    by_mean[e] = -(lead > 0 ? 1 - chance : chance);
    by_deviation[e] = 4 * small * deviation * inverse_root;
  }
  const double bend = axis.warp.bend;
  for (Index e = 0; e < size; ++e) {  // back to the objective's own scale
    const double exponent = -bend * covered[e];
    const bool slight = exponent > -1e-4;
    const double growth = slight ? 1 + exponent : std::exp(exponent);
    const double length = slight ? covered[e] * (1 + exponent / 2) : (1 - growth) / bend;
    covered[e] = axis.stretch[e] * length;
    by_mean[e] *= axis.stretch[e] * growth;
    by_deviation[e] *= axis.stretch[e] * growth;
  }
  const double reference = axis.edges[size - 2];
  for (double* column : {covered, by_mean, by_deviation}) {
    for (Index e = 0; e < size - 2; ++e) {
      if (axis.edges[e] > reference) {
        column[e] = column[size - 2] + axis.tail * (column[e] - column[size - 2]);
      }
    }
    column[size - 1] *= 1 - kRateBelowFloor;
  }
}

double HypervolumeImprovement::side(const int* box, Index objective) const {
  return covered_(box[2 * objective + 1], objective) - covered_(box[2 * objective], objective);
}

double HypervolumeImprovement::volume(const int* box) const {
  double product = 1;
  for (Index j = 0; j < objectives(); ++j) product *= std::max(side(box, j), 0.0);
  return product;
}

double HypervolumeImprovement::expected(const std::vector<Estimate>& estimates) {
  for (Index j = 0; j < objectives(); ++j) integrate(j, estimates[j]);
  double total = 0;
  for (Index start = 0; start < count(boxes_); start += 2 * objectives()) {
    total += volume(&boxes_[start]);
  }
  return total;
}

Eigen::MatrixX2d HypervolumeImprovement::slopes() {
  by_covered_.setZero();
  for (Index start = 0; start < count(boxes_); start += 2 * objectives()) {
    const int* box = &boxes_[start];
    const double whole = volume(box);
    for (Index j = 0; whole > 0 && j < objectives(); ++j) {
      const double face = whole / side(box, j);
      by_covered_(box[2 * j + 1], j) += face;
      by_covered_(box[2 * j], j) -= face;
    }
  }
  Eigen::MatrixX2d slopes(objectives(), 2);
  slopes.col(0) = (by_covered_ * by_mean_).colwise().sum();
  slopes.col(1) = (by_covered_ * by_deviation_).colwise().sum();
  return slopes;
}

double chance_below_zero(Estimate estimate) {
  const double variance = std::max(estimate.deviation * estimate.deviation, 1e-120);
  const double square = estimate.mean * estimate.mean + 4 * variance;
  const double sine = std::abs(estimate.mean) / std::sqrt(square);
  const double ratio = variance / square / (1 + sine);
  const double chance = 4 * ratio * ratio * (2 + sine);
  return estimate.mean < 0 ? 1 - chance : chance;
}

}  // namespace paretrust
