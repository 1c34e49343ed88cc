// Rows in an order that means something.
#pragma once

#include <cstdint>

#include "tables/profile.hpp"

namespace snipe::tables {

inline constexpr Index longest_season = 1'000'000;

/// How time moves from one row to the next. Nothing is carried across a cut.
enum class Step : std::uint8_t { forward, backward, cut };

struct Series {
  Matrix values;
  std::vector<Step> steps;  ///< The step into each row.

  [[nodiscard]] Index rows() const { return values.rows(); }
  [[nodiscard]] bool starts_segment(Index row) const { return row == 0 || steps[row] == Step::cut; }
  /// For each row, the rows before it in its segment.
  [[nodiscard]] std::vector<Index> ages() const;
  [[nodiscard]] bool is_newest_first() const;
  [[nodiscard]] Series reversed() const;
};

Matrix upside_down(MatrixView<const double> rows);

}  // namespace snipe::tables
