// Factor analysis: row = loadings · scores + mean + noise, where the scores are standard normal and
// each feature has a noise variance of its own. This is the model, and its E step.
#pragma once

#include "tables/workers.hpp"

namespace snipe::tables {

struct FactorModel {
  Matrix loadings;  ///< features × (rank + 1). The last column is the mean.
  std::vector<double> noise;
  // Of each feature's observed values:
  std::vector<double> count;
  std::vector<double> average;
  std::vector<double> variance;

  [[nodiscard]] Index features() const { return loadings.rows(); }
  [[nodiscard]] Index rank() const { return loadings.cols() - 1; }
};

/// Rows for products with their mask.
struct MaskedTable {
  /// NaN marks a hole.
  explicit MaskedTable(Matrix rows);

  Matrix values;  ///< 0 in the holes.
  Matrix seen;    ///< 1, and 0 in the holes. One more column says whether the row has any value.
};

/// The distribution of some rows' scores, given their observed entries.
class Posterior {
 public:
  explicit Posterior(const FactorModel& model);

  /// The most rows to take at a time, so that their moments stay in cache.
  [[nodiscard]] Index capacity() const;
  /// With `moments`, E[z zᵀ] replaces each covariance.
  void infer(const MaskedTable& table, Index first, Index count, bool moments,
             const Workers& workers);

  /// Row j is z: the mean of the scores, and then 1.
  [[nodiscard]] MatrixView<const double> scores() const { return scores_.view().slice(0, rows_); }
  [[nodiscard]] MatrixView<const double> moments() const { return moments_.view().slice(0, rows_); }
  /// The mean of entry (j, i), and the variance that the scores leave in it.
  [[nodiscard]] double fit(Index j, Index i) const;
  [[nodiscard]] double posterior_variance(Index j, Index i) const;

 private:
  void infer_tile(MatrixView<const double> values, MatrixView<const double> seen, Index first,
                  bool moments, const Workers& alone);

  const FactorModel& model_;
  Matrix pairs_;     ///< Row i is l lᵀ / noise, packed, for the feature's loadings and mean l.
  Matrix weighted_;  ///< Row i is its loadings / noise.
  Index rows_ = 0;
  Matrix scores_;
  Matrix moments_;
};

}  // namespace snipe::tables
