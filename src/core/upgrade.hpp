// All that the reader of models knows about earlier versions. Their fields are taken by name, so a
// method may drop or reorder its own. One that it adds or changes needs a step here.
#pragma once

#include "backends/state_layout.hpp"
#include "core/bytes.hpp"

namespace snipe {

/// How a model of some version differs from the present one.
struct Upgrade {
  Index version;

  [[nodiscard]] bool names_its_fields() const { return version >= 4; }
  /// Whether it can have clocks for each tracker, and ends with the repeats and a table section.
  [[nodiscard]] bool has_ending() const { return version >= 2; }
  /// The fields of a version that does not name them.
  [[nodiscard]] static StateLayout unnamed_fields(const Options& options);
  [[nodiscard]] bool has_method(const Options& options) const {
    return version >= 2 || options.method != Method::sketch;
  }
  /// Whether the method has had other fields; and the present ones, from a whole tracker's old
  /// ones.
  [[nodiscard]] bool changes_state(const Options& options) const {
    return version < 4 && options.method == Method::sketch;
  }
  [[nodiscard]] static std::vector<double> present_state(const Options& options,
                                                         StoredArray<double> stored);
  /// The table section, in the present form.
  [[nodiscard]] std::string table_section(std::string_view stored) const;
};

}  // namespace snipe
