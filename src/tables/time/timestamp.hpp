// Dates and times of day as people write them.
#pragma once

#include <array>
#include <string_view>

namespace snipe::tables {

/// A text such as 03/04/05 can be read in several ways, and only its column tells which is meant.
struct Timestamp {
  enum Reading { year_first, day_first, month_first, number, time_of_day };
  /// The seconds by each reading, or NaN. That of a plain number is the number.
  std::array<double, 5> readings;

  [[nodiscard]] bool is_date() const;
};

/// Takes English names of months, quarters, ISO 8601 (an interval by its start), AM and PM, and
/// zones.
Timestamp read_timestamp(std::string_view text);

/// From 1, for an English name in lower case; otherwise NaN.
double month_named(std::string_view word);
/// The seconds from 1970 to the start of a day, or NaN if there is no such day.
double seconds_at(double year, double month, double day = 1);

}  // namespace snipe::tables
