// Markers of missing cells that hold for one column: --missing COLUMN=MARKER.
#pragma once

#include <map>

#include "io/text/cell.hpp"
#include "snipe/views.hpp"

namespace snipe::io {

class ColumnMarkers {
 public:
  [[nodiscard]] bool matches(Index feature, std::string_view text) const;
  /// Puts NaN in place of the marked numbers.
  void apply(MatrixView<double> samples) const;
  void add_rounded_values();

 private:
  friend class MarkerRules;
  std::map<Index, Missing> by_feature_;
};

/// The rules, until they are matched with features.
class MarkerRules {
 public:
  explicit MarkerRules(const std::vector<std::string>& declared);

  /// Those that are not numbers, whichever column they are for.
  [[nodiscard]] std::vector<std::string> words() const;
  ColumnMarkers take_by_name(const std::vector<std::string>& names) { return take(names, 0); }
  /// By name, or by number from 1. Throws std::invalid_argument for a column that is not there.
  ColumnMarkers take_rest(const std::vector<std::string>& names, Index features);

 private:
  struct Rule {
    std::string column;
    std::string marker;
  };

  ColumnMarkers take(const std::vector<std::string>& names, Index features);

  std::vector<Rule> rules_;
};

}  // namespace snipe::io
