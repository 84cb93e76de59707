#include "rbf/surrogate.hpp"

#include <algorithm>

namespace paretrust {

ModelStack::ModelStack(std::vector<Part> parts) : parts_(std::move(parts)) {
  require(!parts_.empty(), "A stack needs at least one model.");
  for (const auto& [model, columns] : parts_) {
    require(model != nullptr && model->outputs() == count(columns), "Name one column per output.");
    require(model->dimension() == parts_.front().first->dimension(), "The dimensions differ.");
    outputs_ += count(columns);
  }
  std::vector<bool> filled(outputs_, false);
  for (const auto& part : parts_) {
    for (const Index column : part.second) {
      require(column >= 0 && column < outputs_ && !filled[column], "Name each column once.");
      filled[column] = true;
    }
  }
}

Vector ModelStack::values(const VectorView& x) const {
  Vector result(outputs_);
  for (const auto& [model, columns] : parts_) set_entries(result, columns, model->values(x));
  return result;
}

RowMatrix ModelStack::jacobian(const VectorView& x) const {
  RowMatrix result(outputs_, dimension());
  for (const auto& [model, columns] : parts_) {
    const RowMatrix block = model->jacobian(x);
    for (Index i = 0; i < count(columns); ++i) result.row(columns[i]) = block.row(i);
  }
  return result;
}

Vector ModelStack::hessian_bound(const Region& region) const {
  Vector result(outputs_);
  for (const auto& [model, columns] : parts_)
    set_entries(result, columns, model->hessian_bound(region));
  return result;
}

Matrix ModelStack::convex_hessian(Index output) const {
  for (const auto& [model, columns] : parts_) {
    const auto found = std::find(columns.begin(), columns.end(), output);
    if (found != columns.end()) return model->convex_hessian(found - columns.begin());
  }
  return {};
}

}  // namespace paretrust
