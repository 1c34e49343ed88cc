// What one column holds in the first lines, and whether its numbers are data at all.
#pragma once

#include <set>

#include "io/text/cell.hpp"
#include "io/text/column_names.hpp"

namespace snipe::io {

struct Survey {
  Index texts = 0;
  Index empty = 0;
  Index cells = 0;
  Index with_units = 0;
  std::set<std::string_view> words;  ///< The first few different texts.
  std::vector<double> numbers;
  Index in_order = 0;  ///< The first so many numbers are from lines that follow each other.

  void add(std::string_view field, const CellReader& reader, bool is_in_order);

  /// One or two words among numbers are more likely marks of missing cells than labels.
  [[nodiscard]] bool is_text() const {
    return texts > std::ssize(numbers) && (numbers.empty() || words.size() > 2);
  }
};

/// What the header says of a column.
struct ColumnTitle {
  std::string_view name;
  CalendarPart part = CalendarPart::none;
  bool is_first = false;
  bool has_header = false;
  bool has_levels = false;
  bool beside_values = false;  ///< Another column is named like the values of a long table.
};

/// "a counter", "an identifier", "a time" or "part of a date"; or null for a column of data.
const char* index_kind(const ColumnTitle& title, const Survey& survey);

}  // namespace snipe::io
