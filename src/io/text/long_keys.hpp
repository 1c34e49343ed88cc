// Whether a table is long, with a row for each time and sensor, and which labels name those.
#pragma once

#include "io/text/text_table.hpp"

namespace snipe::io {

/// Among the labels.
struct LongKeys {
  std::vector<Index> time;
  std::vector<Index> sensor;
};

/// Those that --long names. Or else those of an obvious case: one column of values, times that
/// repeat, and other labels that tell the rows of a time apart. Leaves the table at its start.
std::optional<LongKeys> find_long_keys(TextTable& table, const ReadOptions& options);

/// These labels of a row, joined by spaces.
std::string key_of(std::span<const std::string> labels, const std::vector<Index>& chosen);

/// A clock that is put back repeats a few pairs of time and sensor. More mean that a key is wrong.
inline bool are_few_repeats(Index repeats, Index rows) { return 20 * repeats <= rows; }

}  // namespace snipe::io
