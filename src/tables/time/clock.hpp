// From the times of rows to the steps between them.
#pragma once

#include <deque>
#include <optional>

#include "tables/series/series.hpp"

namespace snipe::tables {

/// Cuts where the series changes, time runs against its usual direction, or it jumps by more
/// than 4.5 usual steps. So a long weekend between working days is no cut. It looks only at the
/// past, as a pipe requires.
class Clock {
 public:
  /// The step into a row with this time. NaN is a time that is not known.
  Step advance(double time, std::uint64_t series);

 private:
  Step follow(double time);

  std::optional<std::uint64_t> series_;
  Step usual_ = 1;
  double last_ = hole;
  Index unknown_ = 0;          ///< Rows since that one.
  Index votes_ = 0;            ///< Steps forward, less steps back.
  std::deque<double> recent_;  ///< The sizes of the last steps that were not 0.
};

}  // namespace snipe::tables
