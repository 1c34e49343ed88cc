// Finds the rows that describe the others: sums of them, and codes under the header.
#pragma once

#include <set>

#include "tables/profile.hpp"

namespace snipe::tables {

class SummaryRows {
 public:
  /// With no features it finds nothing.
  explicit SummaryRows(Index features) : all_(features), last_(1, features), group_(features) {}

  /// Takes the next rows, and knows at once a sum of all rows before it, or of those since the last
  /// sum.
  void see(MatrixView<const double> rows);
  /// Returns whether it has found a sum that stood before some of its rows.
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
    /// `proofs` of its columns must be exact sums, in three digits or more.
    [[nodiscard]] bool add_up_to(MatrixView<const double> row, Index proofs = 0) const;

    double rows = 0;
    std::vector<Column> columns;
  };

  /// A row that is much larger than the next, and so may be the sum of those below it.
  struct Head {
    Index number;
    Matrix row;
    double room;  ///< What the sizes of the rows below may still add up to.
    Sums below;
  };

  void follow_heads(MatrixView<const double> row, double size);

  Sums all_;
  std::vector<Head> heads_;
  Matrix last_;                ///< The row before,
  double last_size_ = 0;       ///< and the sum of its values' sizes.
  std::set<Index> of_groups_;  ///< Sums that count only if their groups make half of the table.
  double grouped_rows_ = 0;
  Sums group_;  ///< Since the last sum; unused until there is one.
  Index length_ = 0;
  std::set<Index> found_;
  Index largest_ = -1;  ///< The row whose values are the largest.
  double largest_size_ = 0;
  Matrix largest_values_;
};

}  // namespace snipe::tables
