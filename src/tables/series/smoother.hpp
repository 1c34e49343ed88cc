// The E step: the holes of a series given its values, under known dynamics. They are jointly
// normal, with precision Q = AᵀWA, where A maps holes to shocks and W weighs those. Conjugate
// gradients solve with Q in O(nr) for a row and a step, where a Kalman smoother takes O(n³).
#pragma once

#include "tables/series/band.hpp"
#include "tables/series/dynamics.hpp"

namespace snipe::tables {

struct Effort {
  int most_steps;
  double tolerance;  ///< Of the mean squared residual, in the holes' own deviations.
};

class Smoother {
 public:
  /// The series says where the holes and cuts are. A row's shock has its law's covariance over the
  /// row's weight.
  Smoother(const Dynamics& dynamics, const Series& series, std::vector<double> weights,
           const Workers& workers);

  /// Moves the holes of the table to their mean, or with `random` to a draw.
  void complete(Matrix& table, Effort effort, std::mt19937_64* random = nullptr);
  /// Writes the standard deviation of each hole, as this many draws show it.
  void measure_deviations(MatrixView<double> deviations, int draws, Effort effort);

 private:
  [[nodiscard]] Run active() const { return {first_, pull_.rows() - first_}; }
  [[nodiscard]] double coefficient(Index row, Index column, Index lag) const;
  [[nodiscard]] Band own_precision() const;
  void draw_shocks(std::mt19937_64& random);
  void weigh(const Law& law, Run run, MatrixView<const double> shocks);
  std::vector<double> pull_back();
  std::vector<double> times_precision(const std::vector<double>& holes);
  std::vector<double> solve(std::vector<double> residual, Effort effort);

  const Dynamics& dynamics_;
  const Workers& workers_;
  Workers alone_;
  std::vector<double> weights_;
  std::vector<const Law*> laws_;  ///< Of each row.
  std::vector<Index> holes_;      ///< Offsets in the table, by column and then by row.
  Index first_;                   ///< No earlier row has a hole.
  Band band_;
  Matrix direction_;  ///< 0 but for the holes.
  Matrix scores_;
  Matrix pull_;  ///< W times some shocks.
  Matrix gradient_;
};

/// For each row of a table without holes, its shock's squared length in its law's precision.
std::vector<double> shock_sizes(const Dynamics& dynamics, const Matrix& table,
                                const std::vector<Index>& ages, const Workers& workers);

}  // namespace snipe::tables
