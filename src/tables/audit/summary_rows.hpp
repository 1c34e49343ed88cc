// Finds the rows that describe the others: sums of them, and codes under the header.
#pragma once

#include <set>

#include "tables/profile.hpp"

namespace snipe::tables {

class SummaryRows {
 public:
  /// With no features it finds nothing.
  explicit SummaryRows(Index features) : all_(features), group_(features) {}

  /// Takes the next rows, and knows at once a sum of all rows before it, or of those since the last
  /// sum.
  void see(MatrixView<const double> rows);
  /// Returns whether it now finds a sum that stood before some of its rows.
  bool finish();

  /// Their numbers, from 0.
  [[nodiscard]] const std::set<Index>& found() const { return found_; }

 private:
  struct Sums {
    struct Column {
      double count = 0;
      double sum = 0;
      double squares = 0;
      double largest = 0;  ///< Of the sizes,
      double second = 0;   ///< and the next.
    };

    explicit Sums(Index features) : columns(features) {}
    /// A weight of -1 takes the row out again.
    void add(MatrixView<const double> row, double weight);
    [[nodiscard]] bool add_up_to(MatrixView<const double> row) const;

    double rows = 0;
    std::vector<Column> columns;
  };

  Sums all_;
  Sums group_;  ///< Since the last sum; unused until there is one.
  Index length_ = 0;
  std::set<Index> found_;
  Index largest_ = -1;  ///< The row whose values are the largest.
  double largest_size_ = 0;
  std::vector<double> largest_values_;
};

}  // namespace snipe::tables
