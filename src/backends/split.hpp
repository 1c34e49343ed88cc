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

}  // namespace snipe
