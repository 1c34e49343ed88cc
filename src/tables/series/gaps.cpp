#include "tables/series/gaps.hpp"

#include <algorithm>

namespace snipe::tables {

namespace {

/// Isotonic regression of the squares, by pooling adjacent violators.
void make_rising(const std::vector<std::pair<double, double*>>& by_depth) {
  struct Pool {
    double root_mean_square;
    double count;
  };
  std::vector<Pool> pools;
  for (const auto& [depth, deviation] : by_depth) {
    Pool next{*deviation, 1};
    for (; !pools.empty() && pools.back().root_mean_square > next.root_mean_square;
         pools.pop_back()) {
      const auto [larger, count] = pools.back();
      const double ratio = next.root_mean_square / larger;
      next = {larger * std::sqrt((count + next.count * ratio * ratio) / (count + next.count)),
              count + next.count};
    }
    pools.push_back(next);
  }
  auto cell = by_depth.begin();
  for (const Pool& pool : pools) {
    for (Index k = 0; k < static_cast<Index>(pool.count); ++k)
      *cell++->second = pool.root_mean_square;
  }
}

}  // namespace

double Gap::depth(Index row) const {
  constexpr double far = 1e6;
  const double a = has_before || earlier > 0 ? static_cast<double>(earlier + row - first + 1) : far;
  const double b = has_after ? static_cast<double>(end - row) : far;
  return 2 * a * b / (a + b);
}

Gaps::Gaps(const Series& series, std::span<const Index> earlier)
    : empty_rows_(series.rows(), true) {
  const Matrix& values = series.values;
  std::vector<std::vector<Gap>> columns(values.cols());
  for (Index j = 0; j < values.rows(); ++j) {
    times_.push_back(j > 0 ? times_.back() + series.steps[j] : 0);
    const bool continues = !series.starts_segment(j);
    const bool carries = j == 0 && !earlier.empty() && series.steps[0] != cut;
    for (Index i = 0; i < values.cols(); ++i) {
      std::vector<Gap>& gaps = columns[i];
      const bool follows_gap = continues && !gaps.empty() && gaps.back().end == j;
      if (!std::isnan(values(j, i))) {
        empty_rows_[j] = false;
        if (follows_gap) gaps.back().has_after = true;
      } else if (follows_gap) {
        ++gaps.back().end;
      } else {
        gaps.push_back({i, j, j + 1, carries ? earlier[i] : 0, continues, false});
      }
    }
  }
  for (const std::vector<Gap>& gaps : columns) gaps_.insert(gaps_.end(), gaps.begin(), gaps.end());
}

Place Gaps::place(const Gap& gap, Index row) const {
  return {gap.column, gap.depth(row), empty_rows_[row], !gap.has_before || !gap.has_after};
}

Place Gaps::place(Index row, Index column) const {
  const auto end_of = [](const Gap& gap) { return std::pair(gap.column, gap.end); };
  return place(*std::ranges::upper_bound(gaps_, std::pair(column, row), {}, end_of), row);
}

Matrix Gaps::interpolated(Matrix values, const std::vector<Scale>& scales) const {
  for (const auto& [i, first, end, earlier, has_before, has_after] : gaps_) {
    const double next = has_after ? values(end, i) : scales[i].centre;
    const double from = has_before ? values(first - 1, i) : next;
    const double to = has_after ? next : from;
    for (Index j = first; j < end; ++j) {
      const double whole = has_before && has_after ? times_[end] - times_[first - 1] : 0;
      values(j, i) =
          whole > 0 ? std::lerp(from, to, (times_[j] - times_[first - 1]) / whole) : from;
    }
  }
  return values;
}

void Gaps::grow_with_depth(MatrixView<double> deviations) const {
  std::vector<std::pair<double, double*>> by_depth;
  for (const Gap& gap : gaps_) {
    for (const bool empty : {false, true}) {
      by_depth.clear();
      for (Index j = gap.first; j < gap.end; ++j) {
        double& deviation = deviations(j, gap.column);
        if (empty_rows_[j] == empty && deviation > 0)
          by_depth.emplace_back(gap.depth(j), &deviation);
      }
      if (by_depth.size() < 2) continue;
      std::ranges::sort(by_depth);
      make_rising(by_depth);
    }
  }
}

}  // namespace snipe::tables
