// Fits a factor model by EM. The tables here are standardised.
#pragma once

#include "tables/posterior.hpp"

namespace snipe::tables {

inline constexpr double least_noise = 1e-10;  ///< As a share of the feature's variance.

/// Rows that are known only by the model that was fitted to them.
struct ModelledRows {
  FactorModel model;  ///< Its counts are the weights of the features.
  double rows = 0;
};

/// One step of EM, over rows that may come in several parts.
class EmStep {
 public:
  EmStep(const FactorModel& model, const Workers& workers);

  void add(const MaskedTable& table);
  /// The sums that such rows give on average.
  void add(const ModelledRows& past);
  /// The M step: each feature's regression on the scores. It uses up the sums.
  [[nodiscard]] FactorModel finish();

 private:
  void measure_features(FactorModel& next) const;
  void whiten(FactorModel& next) const;

  const FactorModel& model_;
  const Workers& workers_;
  Posterior posterior_;
  Matrix grams_;  ///< Σ E[z zᵀ] over each feature's entries, and then over all rows.
  Matrix cross_;  ///< Σ y z.
  std::vector<double> squares_;
  std::vector<bool> has_prior_;  ///< A past model's values have had the prior once already.
};

/// A start from the leading singular vectors of the table with 0 in its holes.
FactorModel first_guess(const MaskedTable& table, Index rank, const Workers& workers);
/// A start from one pass of a tracker. Where columns meet only through others, EM from the first
/// guess stays far from the answer. NaN marks a hole.
FactorModel tracked_guess(MatrixView<const double> rows, Index rank, const Workers& workers);

/// EM, until the noises stop changing.
FactorModel fit_factors(const MaskedTable& table, FactorModel model, const Workers& workers,
                        std::span<const ModelledRows> past = {});
/// The mean of log(one's noise / other's), or of its size, over the observed cells.
double noise_change(const FactorModel& one, const FactorModel& other, bool has_sign);

}  // namespace snipe::tables
