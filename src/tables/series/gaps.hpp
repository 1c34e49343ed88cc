// The runs of holes in each column of a series.
#pragma once

#include <algorithm>
#include <span>

#include "tables/scales.hpp"
#include "tables/series/series.hpp"

namespace snipe::tables {

struct Gap {
  Index column;
  Index first;
  Index end;
  Index earlier;    ///< Its holes before the series' first row.
  bool has_before;  ///< Whether its segment has a value before it.
  bool has_after;

  [[nodiscard]] Index length() const { return earlier + end - first; }
  /// 2ab / (a + b) for values a and b rows away, to which a random walk's variance is proportional.
  /// It is 1 for a single hole.
  [[nodiscard]] double depth(Index row) const;
};

/// What a hole's surroundings say of how it is best filled.
struct Place {
  Index column;
  double depth;
  bool in_empty_row;
  bool is_open;  ///< There is nothing to interpolate between.
};

class Gaps {
 public:
  /// `earlier`, unless it is empty, counts each column's holes just before the series.
  explicit Gaps(const Series& series, std::span<const Index> earlier = {});

  /// By column, and then by row.
  [[nodiscard]] const std::vector<Gap>& all() const { return gaps_; }
  [[nodiscard]] bool has_empty_row() const { return std::ranges::count(empty_rows_, true) > 0; }
  [[nodiscard]] Place place(const Gap& gap, Index row) const;
  [[nodiscard]] Place place(Index row, Index column) const;

  /// Straight lines in time between values, and level ones beyond them. A gap that has no value on
  /// either side gets its column's centre.
  [[nodiscard]] Matrix interpolated(Matrix values, const std::vector<Scale>& scales) const;
  /// The nearest deviations, in the squares, that do not fall as the depth in a gap rises. Empty
  /// rows are less well known than others, and are ordered among themselves.
  void grow_with_depth(MatrixView<double> deviations) const;

 private:
  std::vector<Gap> gaps_;
  std::vector<bool> empty_rows_;
  std::vector<double> times_;
};

}  // namespace snipe::tables
