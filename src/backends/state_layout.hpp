// Which values of a tracker's state belong to which feature, for cutting it and joining it again.
// docs/model-format.md lists them.
#pragma once

#include <algorithm>
#include <vector>

#include "backends/split.hpp"

namespace snipe {

class StateLayout {
 public:
  /// `width` values; or as many for each feature.
  struct Run {
    Index width;
    bool by_feature;

    [[nodiscard]] Index size(Index features) const { return by_feature ? width * features : width; }
  };

  /// The options are those of the whole tracker.
  explicit StateLayout(const Options& options);

  [[nodiscard]] const std::vector<Run>& runs() const { return runs_; }
  /// Of a state with this many of the features.
  [[nodiscard]] Index size(Index features) const;

  /// Calls visit(place in a's, place in b's, by_feature) for each value that the states of two
  /// ranges of the features have in common.
  template <class Visit>
  void each_common(FeatureRange a, FeatureRange b, Visit visit) const {
    const Index first = std::max(a.first, b.first);
    const Index count = std::min(a.end(), b.end()) - first;
    Index in_a = 0;
    Index in_b = 0;
    for (const Run& run : runs_) {
      const Index step = run.by_feature ? run.width : 0;
      for (Index k = 0, size = run.size(count); k < size; ++k)
        visit(in_a + (first - a.first) * step + k, in_b + (first - b.first) * step + k,
              run.by_feature);
      in_a += run.size(a.count);
      in_b += run.size(b.count);
    }
  }

  /// The state of the features `to`, from that of a range which holds them.
  template <class Values>
  [[nodiscard]] std::vector<double> cut(const Values& state, FeatureRange from,
                                        FeatureRange to) const {
    std::vector<double> out(size(to.count));
    each_common(to, from, [&](Index own, Index other, bool) { out[own] = state[other]; });
    return out;
  }

 private:
  std::vector<Run> runs_;
};

}  // namespace snipe
