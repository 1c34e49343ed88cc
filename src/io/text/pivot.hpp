// Where each row of a long table belongs in the grid of times and sensors.
#pragma once

#include "io/text/long_keys.hpp"

namespace snipe::io {

struct Pivot {
  /// Throws std::runtime_error if many rows have the same place.
  Pivot(TextTable& table, const LongKeys& keys);

  /// -1 if the table has no such row.
  [[nodiscard]] Index row_at(Index time, Index sensor) const {
    return grid[time * std::ssize(sensors) + sensor];
  }

  Rows source;
  Index times = 0;
  std::vector<std::string> time_labels;  ///< times × the key's columns. They run as in the file.
  std::vector<std::string> sensors;      ///< In the order in which they appear.
  std::vector<Index> grid;
  bool is_sorted_by_sensor = false;
  std::vector<std::string> doubts;
};

}  // namespace snipe::io
