#include "process/warp.hpp"

#include <algorithm>
#include <cmath>

namespace paretrust {

Warp Warp::of_level(const Vector& values, int level) {
  const double least = values.minCoeff();
  const double most = values.maxCoeff();
  const double spread = most > least ? most - least : std::max(std::abs(least), 1.0);
  if (level == 0) return {least, spread, 0};
  return {least, spread, std::ldexp(0.25, level)};
}

Eigen::ArrayXd Warp::stretch(const Eigen::ArrayXd& values) const {
  return (1 + bend * (values - origin) / spread).max(1e-6);
}

Eigen::ArrayXd Warp::apply(const Eigen::ArrayXd& values) const {
  if (bend == 0) return (values - origin) / spread;
  return stretch(values).log() / bend;
}

double Warp::stretch(double value) const {
  return std::max(1 + bend * (value - origin) / spread, 1e-6);
}

double Warp::apply(double value) const {
  return bend == 0 ? (value - origin) / spread : std::log(stretch(value)) / bend;
}

double Warp::invert(double warped) const {
  return origin + spread * (bend == 0 ? warped : std::expm1(std::min(bend * warped, 50.0)) / bend);
}

bool keeps_clear_of_pole(const Warp& warp, const Vector& values) {
  // Values that tie with the least, as at a floor, do not count: they are what the pole chases.
  const Eigen::ArrayXd stretch = warp.stretch(values.array());
  const auto close = static_cast<double>((stretch > 1.3 && stretch < 4.0).count());
  return warp.bend < 1e15 && close >= std::max(2.0, 0.08 * static_cast<double>(values.size()));
}

}  // namespace paretrust
