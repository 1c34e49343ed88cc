// What a tracker has learnt, detached from it, and in double whatever its precision.
#pragma once

#include <memory>
#include <vector>

#include "snipe/views.hpp"

namespace snipe {

class Ensemble;
struct FeatureSplit;

/// What `Estimate::transform` writes. Leave out what you do not need.
struct Projection {
  MatrixView<double> scores = {};  ///< samples × rank
  /// The norm of each sample's residual on its observed entries.
  std::span<double> residuals = {};
  /// How unlikely each sample is: about standard normal under the model, however many entries it
  /// has. NaN for a sample with none.
  std::span<double> anomalies = {};
};

/// sample ≈ mean + scale ∘ (basis × scores). Variances are those of (sample - mean) / scale.
///
/// That of a split tracker has this process's features. `transform` and `impute` are then
/// collective, and take this process's part of each sample.
class SNIPE_API Estimate {
 public:
  /// features × rank, orthonormal, strongest first. Each column's largest entry is positive.
  [[nodiscard]] const Matrix& basis() const { return basis_; }
  /// Each feature's mean: 0 without centring, and with it NaN if the feature was never observed.
  [[nodiscard]] std::vector<double> mean() const;
  /// What each feature was divided by: 1 without scaling.
  [[nodiscard]] std::vector<double> scale() const;
  /// The variance along each column of the basis. This and the next two are NaN for `power` after a
  /// single block, unless that was complete and clean.
  [[nodiscard]] std::vector<double> explained_variance() const;
  /// The same, as shares of the total variance.
  [[nodiscard]] std::vector<double> explained_variance_ratio() const;
  /// The leading `rank` singular values of the whole stream, had it been complete.
  [[nodiscard]] std::vector<double> singular_values() const;
  /// The variance of each direction outside the basis.
  [[nodiscard]] double noise_variance() const;
  /// samples × rank: each sample's scores in this basis, in the order of the stream. It is empty
  /// without the option `history`.
  [[nodiscard]] const Matrix& history() const { return history_; }
  /// Whether each feature has ever been observed.
  [[nodiscard]] const std::vector<bool>& observed() const { return observed_; }

  /// Fits each of samples × features on its observed entries, and writes what `out` asks for.
  /// Throws std::invalid_argument for a wrong shape or an infinite value.
  void transform(MatrixView<const double> samples, const Projection& out) const;
  void transform(MatrixView<const float> samples, const Projection& out) const;

  /// Fills the holes of samples × features in place, except those of a feature that was never
  /// observed. `deviations`, if given, has the same shape, and gets the standard deviation of each
  /// fill, and 0 for each observed entry. Throws as `transform` does.
  void impute(MatrixView<double> samples, MatrixView<double> deviations = {}) const;
  void impute(MatrixView<float> samples, MatrixView<double> deviations = {}) const;

 private:
  friend class Ensemble;
  friend struct EstimateAccess;
  class Fit;
  Estimate() = default;
  Estimate(const Ensemble& batch, Index tracker, std::vector<double> state);
  /// The dimensions in which the data vary, beyond the basis.
  [[nodiscard, gnu::visibility("hidden")]] double outside() const;

  Matrix basis_;
  std::vector<bool> observed_;
  std::vector<bool> constant_;
  std::vector<bool> seen_once_;
  std::vector<double> mean_;   ///< Empty without centring.
  std::vector<double> scale_;  ///< Empty without scaling.
  double unit_ = 1;            ///< Of the variances below, which would overflow without it.
  std::vector<double> signal_;
  std::vector<double> explained_;
  double noise_ = 0;
  double noise_floor_ = 0;
  double ridge_ = 0;
  bool shrinks_ = false;   ///< Scores are posterior means, not least squares.
  bool projects_ = false;  ///< Scores are the projection of the filled sample.
  double freedom_ = 0;     ///< The squared singular values over the variances.
  double varying_ = 0;     ///< Features that are observed and not constant, of all processes.
  std::shared_ptr<const FeatureSplit> split_;
  Matrix history_;
};

}  // namespace snipe
