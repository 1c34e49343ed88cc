// Where each row of a long table belongs in the grid of times and sensors.
#pragma once

#include "io/text/long_keys.hpp"

namespace snipe::io {

struct Pivot {
  /// Throws std::runtime_error if many rows have the same place.
  Pivot(TextTable& table, const LongKeys& keys);

  Rows source;
  Index times = 0;
  std::vector<std::string> time_labels;  ///< times × the key's columns. They run as in the file.
  std::vector<std::string> sensors;      ///< In the order in which they appear.
  std::vector<Index> grid;               ///< The row of each time and sensor, or -1.
  bool is_sorted_by_sensor = false;
  std::vector<std::string> doubts;
};

}  // namespace snipe::io
