// Fits a factor model by EM. The tables here are standardised.
#pragma once

#include "tables/posterior.hpp"

namespace snipe::tables {

/// One step of EM, over rows that may come in several parts.
class EmStep {
 public:
  EmStep(const FactorModel& model, const Workers& workers);

  void add(const MaskedTable& table);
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
};

/// From the table's leading singular vectors, until the noises stop changing.
FactorModel fit_factors(const MaskedTable& table, Index rank, const Workers& workers);

}  // namespace snipe::tables
