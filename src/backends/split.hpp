// A tracker whose features are spread over processes.
#pragma once

#include <utility>

#include "backends/collective.hpp"

namespace snipe {

struct FeatureRange {
  Index first;
  Index count;

  [[nodiscard]] Index end() const { return first + count; }
};

struct FeatureSplit {
  Collective processes;
  FeatureRange own;
  Index all_features;
};

/// A team of one if there is no split.
inline const Collective& processes_of(const FeatureSplit* split) {
  static const Collective alone;
  return split != nullptr ? split->processes : alone;
}

/// While it lives, this thread's kernels take their features for a slice of a tracker's.
class WithinSlice {
 public:
  explicit WithinSlice(const Slice& slice)
      : slice_(slice), outer_(std::exchange(current_slice, &slice_)) {}
  WithinSlice(const WithinSlice&) = delete;
  WithinSlice& operator=(const WithinSlice&) = delete;
  ~WithinSlice() { current_slice = outer_; }

 private:
  Slice slice_;
  const Slice* outer_;
};

}  // namespace snipe
