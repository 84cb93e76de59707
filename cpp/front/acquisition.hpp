#pragma once

#include <algorithm>
#include <limits>
#include <optional>
#include <vector>

#include "front/cheap_part.hpp"
#include "front/composition.hpp"
#include "front/hypervolume_improvement.hpp"
#include "front/worst_limit.hpp"
#include "process/gaussian_process.hpp"

namespace paretrust {

/// A modelled value that must lie between two limits, of which one may be infinite.
struct ModelledLimit {
  const GaussianProcess* process;
  double low, high;
  /// The deviations by which a step keeps clear of them.
  double caution;
  /// If given, it stands for the process's own value, and must be at most zero.
  std::optional<WorstLimit> worst;
};

/// The expected hypervolume improvement of a point, under constraints. As a surrogate, its first
/// output is minus the logarithm of that, and the others are the constraints, each made stricter
/// by some of its likely error.
class Acquisition final : public Surrogate {
 public:
  struct Rating {
    double log_gain = 0;
    /// Each is met where it is at most zero.
    std::vector<Estimate> limits;
  };

  /// There is one process per objective, or null for a cheap one or a formula. The gain is in
  /// objectives scaled to (value - ideal) / range. `smoothing` is the least deviation there. It
  /// gives the gain a slope where the objectives are known exactly.
  Acquisition(const CheapPart& cheap, std::vector<const GaussianProcess*> objectives,
              const std::vector<ModelledLimit>& limits, HypervolumeImprovement gain, Vector ideal,
              Vector range, double smoothing, Composition* composition);

  Rating rate(const Vector& x) const;
  /// The acquisition value: the logarithm of the gain times the chance that every limit is met.
  /// `leeway`, unless it is empty, is added to each limit's deviation.
  double score(const Rating& rating, const Vector& leeway = {}) const;

  /// A factor on the caution of every modelled limit.
  void set_caution(double caution) { caution_ = caution; }

  /// A factor on the deviations of the objectives' processes. At 0, only their means count.
  void set_exploration(double exploration) {
    exploration_ = exploration;
    at_.resize(0);
  }

  /// Must come before a climb from `x`.
  void start_climb(const Vector& x) const;
  /// The candidates that a search can afford, of those that it wants.
  Index affordable(Index candidates) const {
    return has_formulas() ? std::min(candidates, composition_->most_candidates) : candidates;
  }
  bool has_formulas() const { return composition_ != nullptr; }

  const CheapPart& cheap() const { return *cheap_; }
  /// Takes the cheap values from `cheap` from now on. It must have the same columns.
  void set_cheap(const CheapPart& cheap) {
    cheap_ = &cheap;
    at_.resize(0);
  }

  const Region& region() const { return cheap_->region; }
  Index objectives() const { return ideal_.size(); }
  Index dimension() const override { return cheap_->region.dimension(); }
  Index outputs() const override { return 1 + count(terms_) - objectives(); }
  Vector values(const VectorView& x) const override;
  RowMatrix jacobian(const VectorView& x) const override;
  Vector hessian_bound(const Region& /*region*/) const override {
    return Vector::Constant(outputs(), kInfinity);
  }

 private:
  /// An objective or one side of a limit: sign * (warped value - zero), a cheap value, or a
  /// formula.
  struct Term {
    const GaussianProcess* process = nullptr;
    double sign = 1, zero = 0, smoothing = 0, caution = 0;
    Index cheap = -1;
    /// Whether it is the lower side of the limit before it.
    bool lower_side = false;
    Index formula = -1;
    std::optional<WorstLimit> worst = std::nullopt;
  };

  double deviation_scale(Index term) const;
  void estimate(const Vector& x, bool for_rating = false) const;
  /// The mean of the expected gain over the formulas' samples. If `by_sample` is given, it and
  /// `by_estimate` get the slopes.
  double sampled_gain(Eigen::MatrixX2d* by_estimate = nullptr, Matrix* by_sample = nullptr) const;
  void add_formula_slopes(const Eigen::MatrixX2d& by_estimate, Matrix by_sample,
                          RowMatrix& jacobian) const;

  const CheapPart* cheap_;
  Composition* composition_;
  std::vector<Term> terms_;
  Vector ideal_, range_;
  double caution_ = 0, exploration_ = 1;
  int most_gradients_ = std::numeric_limits<int>::max();
  mutable int gradients_ = 0;  // since the climb began
  // What the last `estimate` found. A Jacobian is nearly always wanted where values just were.
  mutable HypervolumeImprovement gain_;
  mutable Vector at_;
  mutable std::vector<Estimate> estimates_;
  mutable std::vector<GaussianProcess::Query> queries_;
  mutable double expected_ = 0;
  mutable Matrix samples_;
  mutable bool rated_ = false;
};

}  // namespace paretrust
