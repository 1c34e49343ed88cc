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
    std::string flag = {};  ///< A scalar. While that is 0, so is this field, and all after it.

    [[nodiscard]] Index size(Index features) const { return by_feature ? width * features : width; }
    bool operator==(const Field& other) const {
      return name == other.name && width == other.width && by_feature == other.by_feature;
    }
  };

  /// The present one, for the options of the whole tracker.
  explicit StateLayout(const Options& options);
  explicit StateLayout(std::vector<Field> fields = {}) : fields_(std::move(fields)) {}

  [[nodiscard]] const std::vector<Field>& fields() const { return fields_; }
  /// Of a state with this many of the features.
  [[nodiscard]] Index size(Index features) const { return start_of({}, features); }

  /// The fields that a state needs, without those that its flags say are all zeros. A state may end
  /// after these, wherever it is copied or saved.
  template <class Values>
  [[nodiscard]] StateLayout in_use(const Values& state, Index features) const {
    const auto is_unused = [&](const Field& field) {
      return !field.flag.empty() && state[start_of(field.flag, features)] == 0;
    };
    return StateLayout({fields_.begin(), std::ranges::find_if(fields_, is_unused)});
  }

  /// Calls visit(place in a's, place in b's, by_feature) for each value that the states of two
  /// ranges of the features have in common. b's may have another layout, which lacks some fields.
  template <class Visit>
  void each_common(FeatureRange a, FeatureRange b, Visit visit,
                   const StateLayout* of_b = nullptr) const {
    const Index first = std::max(a.first, b.first);
    const Index count = std::min(a.end(), b.end()) - first;
    for (const Field& field : fields_) {
      if (of_b != nullptr &&
          std::ranges::find(of_b->fields_, field.name, &Field::name) == of_b->fields_.end())
        continue;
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
    const StateLayout used = in_use(state, from.count);
    std::vector<double> out(used.size(to.count));
    used.each_common(
        to, from, [&](Index own, Index other, bool) { out[own] = state[other]; }, of_state);
    return out;
  }

  /// The end of the state, for a name that it lacks.
  [[nodiscard]] Index start_of(std::string_view name, Index features) const;

 private:
  std::vector<Field> fields_;
};

/// The fields that all methods have, in the state of `features` of a tracker with these options.
portable::State<double> common_fields(const Options& options, Index features,
                                      std::span<double> state);

}  // namespace snipe
