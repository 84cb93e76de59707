#include "rbf/kernel.hpp"

#include <map>

#include "support/linalg.hpp"
#include "support/parallel.hpp"

namespace paretrust {
namespace {

std::map<std::string, std::unique_ptr<Kernel>>& kernel_registry() {
  static std::map<std::string, std::unique_ptr<Kernel>> kernels;
  return kernels;
}

}  // namespace

bool register_kernel(const std::string& name, std::unique_ptr<Kernel> kernel) {
  return kernel_registry().emplace(name, std::move(kernel)).second;
}

const Kernel& find_kernel(const std::string& name) {
  const auto found = kernel_registry().find(name);
  require(found != kernel_registry().end(), "There is no kernel of that name.");
  return *found->second;
}

std::vector<std::string> kernel_names() {
  std::vector<std::string> names;
  for (const auto& entry : kernel_registry()) names.push_back(entry.first);
  return names;
}

Matrix kernel_matrix(const Kernel& kernel, const MatrixView& points) {
  constexpr Index kBlock = 96;
  const Index size = points.cols();
  const Eigen::ArrayXd squares = points.colwise().squaredNorm();
  Matrix result(size, size);
  const auto flops = static_cast<double>(size * size * (points.rows() + 20));
  for_blocks(size, kBlock, flops, [&](Index first, Index width) {
    const Index height = size - first;
    auto panel = result.block(first, first, height, width);
    for (Index j = 0; j < width; ++j) panel.col(j) = squares.tail(height) + squares[first + j];
    const Index below = height - width;
    add_product(panel.bottomRows(below), -2.0, points.rightCols(below).transpose(),
                points.middleCols(first, width));
    const auto own = points.middleCols(first, width);
    add_lower_product(panel.topRows(width), -2.0, own, own);
    for (Index j = 0; j < width; ++j) {
      auto column = panel.col(j).tail(height - j).array();
      column = column.max(0.0);
      column[0] = 0.0;
      kernel.to_values(column);
      panel.row(j).segment(j, width - j) = panel.col(j).segment(j, width - j);
    }
    result.block(first, first + width, width, below) = panel.bottomRows(below).transpose();
  });
  return result;
}

}  // namespace paretrust
