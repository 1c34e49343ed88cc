// Where a table has values: one bit for each cell, by columns.
#pragma once

#include <bit>
#include <cmath>
#include <vector>

#include "snipe/views.hpp"

namespace snipe::tables {

/// Work on all pairs of columns is done only up to this many.
inline constexpr Index most_paired_features = 16'000;

class Patterns {
 public:
  explicit Patterns(MatrixView<const double> rows)
      : words_((rows.rows + 63) / 64), bits_(rows.cols * words_), counts_(rows.cols) {
    for (Index j = 0; j < rows.rows; ++j) {
      for (Index i = 0; i < rows.cols; ++i) {
        const std::uint64_t seen = std::isnan(rows(j, i)) ? 0 : 1;
        bits_[i * words_ + j / 64] |= seen << static_cast<unsigned>(j % 64);
        counts_[i] += static_cast<Index>(seen);
      }
    }
  }

  [[nodiscard]] Index count(Index i) const { return counts_[i]; }

  /// The rows that have both columns. Counting may stop once there are `enough`.
  [[nodiscard]] Index shared(Index i, Index k, Index enough = INT64_MAX) const {
    Index sum = 0;
    for (Index w = 0; w < words_ && sum < enough; ++w)
      sum += std::popcount(bits_[i * words_ + w] & bits_[k * words_ + w]);
    return sum;
  }

 private:
  Index words_;
  std::vector<std::uint64_t> bits_;
  std::vector<Index> counts_;
};

}  // namespace snipe::tables
