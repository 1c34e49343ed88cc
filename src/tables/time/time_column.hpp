// From the labels of rows to their tags: the instant, and a code for each label that could name a
// series.
#pragma once

#include <cmath>
#include <set>

#include "snipe/views.hpp"
#include "tables/audit/column_names.hpp"
#include "tables/time/timestamp.hpp"

namespace snipe::tables {

class TimeColumn {
 public:
  /// `clock` is a label of numbers that gives the time if no other does.
  explicit TimeColumn(std::vector<std::string> names, Index clock = -1);

  /// Takes the labels of more rows as evidence of where the time is, and of how its dates are read.
  void see(std::span<const std::string> labels);
  /// A row of 1 + labels numbers for each; or no rows if there is no time. A label that is part of
  /// the time has the code 0. Midnight starts a new day if the rows are one `series`.
  [[nodiscard]] Matrix tags(std::span<const std::string> labels, bool series);

  /// Among the labels, the coarsest first. Empty if there is no time.
  [[nodiscard]] std::vector<Index> columns() const {
    return is_read() ? columns_ : std::vector<Index>();
  }
  /// "'when', which has '1 Mär'", if a column is plainly a time and cannot be read; else empty.
  [[nodiscard]] std::string unreadable() const;

 private:
  /// How well a way of reading the dates suits the column.
  struct Reading {
    Index failures = 0;
    std::string example;    ///< Of a failure.
    std::set<double> days;  ///< The first that differ; or the numbers.
  };

  void find_columns(std::span<const std::string> labels);
  bool take_calendar();
  [[nodiscard]] bool is_read() const;
  [[nodiscard]] std::span<const std::string> row(std::span<const std::string> labels,
                                                 Index j) const;
  [[nodiscard]] Timestamp read(std::span<const std::string> row) const;
  void choose_reading();

  std::vector<std::string> names_;
  std::vector<CalendarPart> parts_;
  Index clock_;
  std::vector<Index> columns_;
  bool has_calendar_ = false;
  std::array<Reading, 5> readings_;
  Index rows_ = 0;
  Index stamps_ = 0;
  std::size_t best_ = 0;
  Index leaps_ = 0;  ///< Times of day that turn round by over an hour, as in shuffled rows.
  double seen_time_of_day_ = 0;
  double last_step_ = 0;
  double last_time_of_day_ = 0;
};

}  // namespace snipe::tables
