// What the order of a table's rows shows, before any model is fitted.
#pragma once

#include <optional>

#include "tables/scales.hpp"
#include "tables/series/series.hpp"

namespace snipe::tables {

/// Whether a column's values resemble those just before them more than chance allows.
bool has_memory(const Series& series, const std::vector<Scale>& scales);

/// A column that is monotone, and has holes only at one end. That is what sorting by it leaves.
std::optional<Index> sort_key(const Series& series);

struct Season {
  Index rows = 0;  ///< 0 if there is none.
  bool is_beyond_chance = false;
};

/// The lag at which the changes of a table without holes repeat best. A segment must hold three
/// seasons.
Season find_season(MatrixView<const double> table, const std::vector<Scale>& scales,
                   Index longest_segment);

}  // namespace snipe::tables
