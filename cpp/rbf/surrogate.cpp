#include "rbf/surrogate.hpp"

namespace paretrust {

ModelStack::ModelStack(std::vector<Part> parts) : parts_(std::move(parts)) {
  require(!parts_.empty(), "A stack needs at least one model.");
  for (const auto& [model, columns] : parts_) {
    require(model != nullptr && model->outputs() == count(columns), "Name one column per output.");
    require(model->dimension() == parts_.front().first->dimension(), "The dimensions differ.");
    outputs_ += count(columns);
  }
  origins_.resize(outputs_);
  for (const auto& [model, columns] : parts_) {
    for (Index i = 0; i < count(columns); ++i) {
      require(columns[i] >= 0 && columns[i] < outputs_ && origins_[columns[i]].first == nullptr,
              "Name each column once.");
      origins_[columns[i]] = {model.get(), i};
    }
  }
}

ModelStack::ModelStack(std::vector<Part> parts, const Part& pieces) : ModelStack(parts) {
  piece_owners_ = pieces.second;
  Indices further;
  for (const Index owner : piece_owners_) {
    require(owner >= 0 && owner < outputs_, "There is no such output.");
    further.push_back(outputs_ + count(further));
  }
  parts.emplace_back(pieces.first, further);
  with_pieces_ = std::make_shared<const ModelStack>(std::move(parts));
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
  const auto& [model, own] = origins_.at(output);
  return model->convex_hessian(own);
}

const LowRankMatrix* ModelStack::quasi_newton(Index output) const {
  const auto& [model, own] = origins_.at(output);
  return model->quasi_newton(own);
}

GaussNewton ModelStack::gauss_newton(const VectorView& x, Index output) const {
  const auto& [model, own] = origins_.at(output);
  return model->gauss_newton(x, own);
}

}  // namespace paretrust
