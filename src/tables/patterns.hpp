// Where a table has values: one bit for each cell, by columns.
#pragma once

#include <bit>
#include <cmath>
#include <vector>

#include "snipe/views.hpp"

namespace snipe::tables {

class Patterns {
 public:
  /// A set of rows.
  using Bits = std::vector<std::uint64_t>;

  explicit Patterns(MatrixView<const double> rows)
      : columns_(rows.cols, Bits((rows.rows + 63) / 64)), counts_(rows.cols), in_row_(rows.rows) {
    for (Index j = 0; j < rows.rows; ++j) {
      for (Index i = 0; i < rows.cols; ++i) {
        if (std::isnan(rows(j, i))) continue;
        set(columns_[i], j);
        ++counts_[i];
        ++in_row_[j];
      }
    }
  }

  [[nodiscard]] const Bits& column(Index i) const { return columns_[i]; }
  [[nodiscard]] Index count(Index i) const { return counts_[i]; }
  [[nodiscard]] Index in_row(Index j) const { return in_row_[j]; }
  [[nodiscard]] bool has(Index j, Index i) const { return (columns_[i][j / 64] & bit(j)) != 0; }

  static void set(Bits& rows, Index j) { rows[j / 64] |= bit(j); }
  static Index shared(const Bits& one, const Bits& other) {
    Index sum = 0;
    for (std::size_t w = 0; w < one.size(); ++w) sum += std::popcount(one[w] & other[w]);
    return sum;
  }

 private:
  static std::uint64_t bit(Index j) { return std::uint64_t{1} << static_cast<unsigned>(j % 64); }

  std::vector<Bits> columns_;
  std::vector<Index> counts_;
  std::vector<Index> in_row_;
};

}  // namespace snipe::tables
