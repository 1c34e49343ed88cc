// Sorts rows into series. A row's tags are its instant, which may be NaN, and a code for each
// label.
#pragma once

#include <span>
#include <vector>

#include "snipe/views.hpp"

namespace snipe::tables {

struct Arrangement {
  std::vector<Index> key;  ///< The labels that name a row's series, from 0.
  bool sorts = false;
  bool is_newest_first = false;
  bool is_timeless = false;  ///< The times are of something else, such as durations.
};

/// Chooses by the values: in the right order they change least from row to row, and no time
/// repeats.
Arrangement choose_arrangement(MatrixView<const double> tags, MatrixView<const double> values);

/// A code for the series of a row.
std::uint64_t series_of(MatrixView<const double> tags, Index row, std::span<const Index> key);

/// Series by series, and the oldest first.
std::vector<Index> rows_in_order(MatrixView<const double> tags, const Arrangement& arrangement);

/// Numbers the steps that several series have in common, in the direction in which time mostly
/// runs, and gives each row's. Stamps within a quarter of a series' usual step are one, unless a
/// series has both.
std::vector<Index> common_steps(MatrixView<const double> tags, std::span<const Index> key);

}  // namespace snipe::tables
