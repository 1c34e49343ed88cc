// What a cell holds: a number as people write it, nothing, or text.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "io/text/records.hpp"

namespace snipe::io {

/// With the given decimal mark; any thousands separators must stand where they belong.
std::optional<double> parse_number(std::string_view text, char decimal);

/// The usual spellings of a missing cell, and the user's own words and values.
class Missing {
 public:
  Missing() = default;
  explicit Missing(const std::vector<std::string>& declared);

  void add(std::string_view marker);
  [[nodiscard]] bool matches(std::string_view text) const;
  [[nodiscard]] bool matches(double value) const {
    return !values_.empty() && std::find(values_.begin(), values_.end(), value) != values_.end();
  }
  /// Also matches each value as a file of floats holds it.
  void add_rounded_values();

 private:
  std::vector<std::string> words_;
  std::vector<double> values_;
};

struct CellReader {
  char decimal = '.';
  Missing missing;

  /// NaN for a missing cell, and nothing for text.
  [[nodiscard]] std::optional<double> read(std::string_view field) const;

  /// Reads the chosen fields into `out`, and returns their number. It stops before one that is text
  /// or infinite.
  Index read(const Record& record, std::span<const Index> chosen, double* out) const;
};

}  // namespace snipe::io
