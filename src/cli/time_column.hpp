// Follows a table's time from row to row.
#pragma once

#include "io/table.hpp"
#include "io/text/time_labels.hpp"
#include "tables/series/clock.hpp"

namespace snipe::cli {

class TimeColumn {
 public:
  explicit TimeColumn(const io::Schema& schema) : schema_(schema) {}

  /// For the next rows, with their labels. A step is a cut only if it is one by every reading that
  /// has fitted all times so far.
  std::vector<tables::Step> steps(const io::Rows& rows);

  /// Empty if no time was found.
  [[nodiscard]] std::string name() const;
  [[nodiscard]] Index cuts() const { return cuts_; }

 private:
  struct Reading {
    tables::Clock clock;
    bool fits = true;
  };

  tables::Step advance(io::Timestamp stamp);

  const io::Schema& schema_;
  io::TimeLabels labels_;
  std::array<Reading, 5> readings_;
  double last_time_of_day_ = 0;
  Index rows_ = 0;
  Index cuts_ = 0;
};

}  // namespace snipe::cli
