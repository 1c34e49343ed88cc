// Which labels of a row give its time.
#pragma once

#include "io/text/column_names.hpp"
#include "io/text/timestamp.hpp"
#include "snipe/options.hpp"

namespace snipe::io {

class TimeLabels {
 public:
  TimeLabels() = default;
  /// A date, with any time of day in a later column; or calendar columns; or a time of day; or a
  /// number whose name says that it is a time. There may be none in this row.
  TimeLabels(std::span<const std::string> names, std::span<const std::string> labels);

  /// The coarsest first.
  [[nodiscard]] const std::vector<Index>& columns() const { return columns_; }
  [[nodiscard]] Timestamp read(std::span<const std::string> labels) const;

 private:
  bool take_calendar(const std::vector<CalendarPart>& parts);
  [[nodiscard]] double read_calendar(std::span<const std::string> labels) const;

  std::vector<Index> columns_;
  CalendarPart first_part_ = CalendarPart::none;  ///< Of calendar columns, which follow in order.
};

}  // namespace snipe::io
