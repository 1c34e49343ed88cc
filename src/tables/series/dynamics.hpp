// A vector autoregression of low rank, on a standardised table:
//   x[t] = Σ own[k] ∘ x[t - k] + Σ (x[t - k] · basis) mix[k] + drift + shock[t].
#pragma once

#include "core/bytes.hpp"
#include "tables/series/series.hpp"
#include "tables/series/shocks.hpp"

namespace snipe::tables {

struct Run {
  Index first;
  Index count;
};

/// The regression for rows that have at least `reach` rows before them.
struct Law {
  /// All zero. It has those lags up to its reach: 1, 2, 3, S - 1, S and S + 1 of each feature, and
  /// 1, 2, S and S + 1 of the scores, for a season S.
  Law(Index longest_lag, Index season, Index features, Index rank);

  /// The shocks of a run of rows, but for the drift. `scores` are table · basis.
  void subtract_past(MatrixView<const double> table, MatrixView<const double> scores, Run run,
                     MatrixView<double> out, const Workers& workers) const;
  /// That of the k-th lag of the scores.
  [[nodiscard]] MatrixView<const double> mix_of(Index k) const;

  Index reach;
  std::vector<Index> own_lags;
  std::vector<Index> score_lags;
  Matrix own;  ///< A row for each lag.
  Matrix mix;  ///< A row for each lag and score.
  std::vector<double> drift;
  Shocks shocks;
};

struct Dynamics {
  /// All zero.
  Dynamics(Index season_rows, Matrix axes);
  Dynamics(Index features, ByteReader& reader);
  void write(ByteWriter& writer) const;

  /// That of the longest reach within a row's age. The start of a segment has a shorter past.
  [[nodiscard]] const Law& law_at(Index age) const;
  [[nodiscard]] Index reach() const { return laws.back().reach; }

  Index season = 0;
  Matrix basis;  ///< features × rank
  std::vector<Law> laws;
};

/// Where a table's first fills stand in for too much.
struct Ignorance {
  /// Columns with too few values for a regression. Each gets a slow autoregression of its own.
  std::vector<Index> scarce;
  /// For each row, the columns that are deep in a gap. Their regressions leave the row out: it
  /// could only repeat what the last model said, and so hold EM to its start.
  std::vector<std::vector<Index>> remote;
};

/// Weighted ridge regressions on a table without holes.
Dynamics fit_dynamics(const Matrix& table, const std::vector<Index>& ages,
                      const std::vector<double>& weights, const Ignorance& ignorance, Index season,
                      const Workers& workers);

}  // namespace snipe::tables
