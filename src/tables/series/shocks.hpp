// What the past does not predict of a row: normal, with covariance LᵀL + diag(noise).
#pragma once

#include <random>

#include "tables/workers.hpp"

namespace snipe::tables {

class Shocks {
 public:
  Shocks() = default;
  /// The loadings are rank × features.
  Shocks(Matrix loadings, std::vector<double> noise);
  /// Factor analysis of rows that are shocks.
  static Shocks fit(MatrixView<const double> rows, Index rank, const Workers& workers);

  /// out = rows · precision, by Woodbury's identity.
  void weigh(MatrixView<const double> rows, MatrixView<double> out, const Workers& workers) const;
  /// Random rows with this covariance.
  void draw(MatrixView<double> rows, std::mt19937_64& random, const Workers& workers) const;

  [[nodiscard]] const Matrix& loadings() const { return loadings_; }
  [[nodiscard]] const std::vector<double>& noise() const { return noise_; }
  [[nodiscard]] double precision(Index i) const { return diagonal_[i]; }

 private:
  Matrix loadings_;
  std::vector<double> noise_;
  // The precision is diag(inverse_noise) - shared · sharedᵀ.
  std::vector<double> inverse_noise_;
  Matrix shared_;
  Matrix minus_shared_;  ///< Transposed.
  std::vector<double> diagonal_;
};

/// The leading right singular vectors of the rows, as columns. Those of no weight are 0.
Matrix leading_axes(MatrixView<const double> rows, Index rank, const Workers& workers);

}  // namespace snipe::tables
