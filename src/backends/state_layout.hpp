// The named fields of a tracker's state, for cutting it along its features and joining it again.
// docs/model-format.md lists them.
#pragma once

#include <algorithm>
#include <span>
#include <string>
#include <vector>

#include "backends/split.hpp"
#include "tracker/state.hpp"

namespace snipe {

class StateLayout {
 public:
  /// `width` values; or as many for each feature.
  struct Field {
    std::string name;
    Index width;
    bool by_feature;

    [[nodiscard]] Index size(Index features) const { return by_feature ? width * features : width; }
    bool operator==(const Field&) const = default;
  };

  /// The present one, for the options of the whole tracker.
  explicit StateLayout(const Options& options);
  explicit StateLayout(std::vector<Field> fields = {}) : fields_(std::move(fields)) {}

  [[nodiscard]] const std::vector<Field>& fields() const { return fields_; }
  /// Of a state with this many of the features.
  [[nodiscard]] Index size(Index features) const { return start_of({}, features); }

  /// Calls visit(place in a's, place in b's, by_feature) for each value that the states of two
  /// ranges of the features have in common. b's may have another layout, with all of these fields.
  template <class Visit>
  void each_common(FeatureRange a, FeatureRange b, Visit visit,
                   const StateLayout* of_b = nullptr) const {
    const Index first = std::max(a.first, b.first);
    const Index count = std::min(a.end(), b.end()) - first;
    for (const Field& field : fields_) {
      const Index step = field.by_feature ? field.width : 0;
      const Index in_a = start_of(field.name, a.count) + (first - a.first) * step;
      const Index in_b =
          (of_b != nullptr ? of_b : this)->start_of(field.name, b.count) + (first - b.first) * step;
      for (Index k = 0, size = field.size(count); k < size; ++k)
        visit(in_a + k, in_b + k, field.by_feature);
    }
  }

  /// The state of the features `to`, from that of the features `from`. Any others get zeros.
  template <class Values>
  [[nodiscard]] std::vector<double> cut(const Values& state, FeatureRange from, FeatureRange to,
                                        const StateLayout* of_state = nullptr) const {
    std::vector<double> out(size(to.count));
    each_common(
        to, from, [&](Index own, Index other, bool) { out[own] = state[other]; }, of_state);
    return out;
  }

 private:
  /// The end of the state, for a name that it lacks.
  [[nodiscard]] Index start_of(std::string_view name, Index features) const;

  std::vector<Field> fields_;
};

/// The fields that all methods have, in the state of `features` of a tracker with these options.
portable::State<double> common_fields(const Options& options, Index features,
                                      std::span<double> state);

}  // namespace snipe
