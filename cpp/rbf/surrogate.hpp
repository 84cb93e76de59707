#pragma once

#include <memory>
#include <utility>

#include "programs/region.hpp"
#include "support/arrays.hpp"
#include "support/low_rank.hpp"

namespace paretrust {

/// For an output that is a sum of squares ‖r‖²: that sum, and 2JᵀJ for the Jacobian J of r.
struct GaussNewton {
  double squares = 0.0;
  Matrix hessian;  ///< Empty for any other output.
};

/// Models of several outputs on the solver's coordinates: all that a step needs to know of them.
class Surrogate {
 public:
  virtual ~Surrogate() = default;
  virtual Index dimension() const = 0;
  virtual Index outputs() const = 0;
  virtual Vector values(const VectorView& x) const = 0;
  virtual RowMatrix jacobian(const VectorView& x) const = 0;
  /// Per output, an upper bound on the Hessian's Frobenius norm over the region's box: H in (7).
  virtual Vector hessian_bound(const Region& region) const = 0;
  /// A positive semidefinite guess at an output's Hessian, for a step to start from; or empty.
  virtual Matrix convex_hessian(Index /*output*/) const { return {}; }
  /// The same in limited-memory form, from a model whose own Hessian it is; or null.
  virtual const LowRankMatrix* quasi_newton(Index /*output*/) const { return nullptr; }
  virtual GaussNewton gauss_newton(const VectorView& /*x*/, Index /*output*/) const { return {}; }

  /// The model that gives an output, and its place among that model's outputs.
  using Origin = std::pair<const Surrogate*, Index>;
  virtual Origin origin(Index output) const { return {this, output}; }
  /// An output that is a maximum has a kink wherever two of its smooth pieces cross, so the
  /// subproblems keep those apart. This gives all outputs, and then the pieces.
  virtual const Surrogate& pieces() const { return *this; }
  /// For each piece, the output that it belongs to.
  const Indices& piece_owners() const { return piece_owners_; }

 protected:
  Indices piece_owners_;
};

/// Several surrogates as one. Each part fills the outputs named beside it.
class ModelStack final : public Surrogate {
 public:
  using Part = std::pair<std::shared_ptr<Surrogate>, Indices>;

  explicit ModelStack(std::vector<Part> parts);
  /// `pieces` gives the pieces of the outputs that are maxima, with the owner of each beside it.
  ModelStack(std::vector<Part> parts, const Part& pieces);
  Index dimension() const override { return parts_.front().first->dimension(); }
  Index outputs() const override { return outputs_; }
  Vector values(const VectorView& x) const override;
  RowMatrix jacobian(const VectorView& x) const override;
  Vector hessian_bound(const Region& region) const override;
  Matrix convex_hessian(Index output) const override;
  const LowRankMatrix* quasi_newton(Index output) const override;
  GaussNewton gauss_newton(const VectorView& x, Index output) const override;
  Origin origin(Index output) const override { return origins_.at(output); }
  const Surrogate& pieces() const override { return with_pieces_ ? *with_pieces_ : *this; }

 private:
  std::vector<Part> parts_;
  Index outputs_ = 0;
  std::vector<Origin> origins_;
  std::shared_ptr<const ModelStack> with_pieces_;
};

}  // namespace paretrust
