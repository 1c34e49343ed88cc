// Rows in an order that means something.
#pragma once

#include "tables/profile.hpp"

namespace snipe::tables {

inline constexpr Index longest_season = 1'000'000;

/// The time from one row to the next, in any unit. Nothing is carried across a cut.
using Step = double;
inline constexpr Step cut = 0;

struct Series {
  Matrix values;
  std::vector<Step> steps;  ///< The step into each row.

  [[nodiscard]] Index rows() const { return values.rows(); }
  [[nodiscard]] bool starts_segment(Index row) const { return row == 0 || steps[row] == cut; }
  /// For each row, the rows before it in its segment.
  [[nodiscard]] std::vector<Index> ages() const {
    std::vector<Index> ages(rows());
    for (Index j = 0; j < rows(); ++j) ages[j] = starts_segment(j) ? 0 : ages[j - 1] + 1;
    return ages;
  }
};

}  // namespace snipe::tables
