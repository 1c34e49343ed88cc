// Whether a column's numbers are data at all, from its name and its first rows.
#pragma once

#include "snipe/options.hpp"
#include "tables/audit/column_names.hpp"

namespace snipe::tables {

struct ColumnHead {
  std::vector<double> numbers;
  Index in_order = 0;  ///< The first so many numbers are from rows that follow each other.
  Index cells = 0;     ///< With the holes.
};

/// What the header and the column's place say of it.
struct ColumnTitle {
  std::string_view name;
  CalendarPart part = CalendarPart::none;
  bool is_first = false;
  bool is_at_edge = false;  ///< Where tables have their clocks.
  bool has_header = false;
  bool has_levels = false;
  bool beside_values = false;  ///< Another column is named like the values of a long table.
  bool beside_times = false;
};

enum class Label { none, time, clock, counter, calendar, identifier, category };

Label label_kind(const ColumnTitle& title, const ColumnHead& head);
/// Such as "a counter".
const char* describe(Label label);

}  // namespace snipe::tables
