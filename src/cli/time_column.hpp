// Finds the time among a table's labels, and follows it from row to row.
#pragma once

#include "io/table.hpp"
#include "io/text/timestamp.hpp"
#include "tables/series/clock.hpp"

namespace snipe::cli {

class TimeColumn {
 public:
  explicit TimeColumn(std::vector<std::string> label_names) : names_(std::move(label_names)) {}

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

  void choose_columns(std::span<const std::string> labels);
  [[nodiscard]] std::string text_of(std::span<const std::string> labels) const;
  tables::Step advance(io::Timestamp stamp);

  std::vector<std::string> names_;
  std::vector<Index> columns_;  ///< Together they give the time, the coarsest first.
  std::array<Reading, 5> readings_;
  double last_time_of_day_ = 0;
  Index rows_ = 0;
  Index cuts_ = 0;
};

}  // namespace snipe::cli
