// From the times of rows to the steps between them.
#pragma once

#include <deque>

#include "tables/series/series.hpp"

namespace snipe::tables {

/// Cuts where time runs against its usual direction, or jumps by more than 4.5 usual steps. So a
/// long weekend between working days is no cut. It looks only at the past, as a pipe requires.
class Clock {
 public:
  /// The step into a row with this time. NaN is a time that is not known.
  Step advance(double time);

 private:
  [[nodiscard]] Step usual_step() const { return votes_ < 0 ? Step::backward : Step::forward; }

  double last_ = hole;
  Index unknown_ = 0;          ///< Rows since that one.
  Index votes_ = 0;            ///< Steps forward, less steps back.
  std::deque<double> recent_;  ///< The sizes of the last steps that were not 0.
};

}  // namespace snipe::tables
