// What a cell holds: a number as people write it, nothing, or text.
#pragma once

#include <fast_float/fast_float.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace snipe::io {

/// With the given decimal mark; any thousands separators must stand where they belong.
std::optional<double> parse_number(std::string_view text, char decimal);

/// The usual spellings of a missing cell, and the user's own words and values.
class Missing {
 public:
  Missing() = default;
  explicit Missing(const std::vector<std::string>& declared);

  [[nodiscard]] bool matches(std::string_view text) const;
  [[nodiscard]] bool matches(double value) const {
    return std::find(values_.begin(), values_.end(), value) != values_.end();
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
  [[nodiscard]] std::optional<double> read(std::string_view field) const {
    if (field.empty()) return NAN;
    double value = 0;
    const char* const end = field.data() + field.size();
    const auto parsed = fast_float::from_chars_advanced(
        field.data(), end, value, fast_float::parse_options(fast_float::general, decimal));
    if (parsed.ptr != end) return read_unusual(field);
    return missing.matches(value) ? NAN : value;
  }

 private:
  [[nodiscard]] std::optional<double> read_unusual(std::string_view field) const;
};

}  // namespace snipe::io
