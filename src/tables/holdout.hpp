// Hides cells of a table in the shapes of its own holes, and measures how well they are filled.
#pragma once

#include "tables/scales.hpp"
#include "tables/workers.hpp"

namespace snipe::tables {

struct HiddenCell {
  Index row;
  Index column;
  bool shaped;  ///< Part of a copy of real holes. The others are scattered over all columns.
};

/// For each hidden cell, in its column's spreads.
struct Errors {
  std::vector<double> errors;
  std::vector<double> deviations;  ///< That the fills claimed.
};

/// Learns from a table and fills it in place. It may leave the deviations as they are.
using FillProcedure = std::function<void(Matrix& table, Matrix& deviations)>;

class Holdout {
 public:
  /// Hides about a tenth of the observed cells at a time. A small table has too few of those to
  /// tell models apart, so it gets several folds. No copy of a gap is longer than `longest_gap`.
  Holdout(MatrixView<const double> rows, std::vector<Scale> scales, std::uint64_t seed,
          const Workers& workers, Index longest_gap);

  [[nodiscard]] Errors measure(const FillProcedure& fill) const;
  [[nodiscard]] Errors measure_column_means() const;

  [[nodiscard]] Index folds() const { return std::ssize(fold_ends_) - 1; }
  [[nodiscard]] std::span<const HiddenCell> cells_of(Index fold) const;
  /// The table without those cells.
  [[nodiscard]] Matrix table_of(Index fold) const;

  [[nodiscard]] const std::vector<HiddenCell>& cells() const { return cells_; }
  [[nodiscard]] const std::vector<Scale>& scales() const { return scales_; }

 private:
  MatrixView<const double> rows_;
  std::vector<Scale> scales_;
  std::vector<HiddenCell> cells_;
  std::vector<std::size_t> fold_ends_{0};
};

}  // namespace snipe::tables
