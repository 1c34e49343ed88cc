#include "tables/time/timeline.hpp"

#include <algorithm>
#include <bit>
#include <numeric>
#include <unordered_map>

#include "tables/row_sample.hpp"
#include "tables/scales.hpp"

namespace snipe::tables {

namespace {

std::vector<Index> as_given(Index rows) {
  std::vector<Index> order(rows);
  std::iota(order.begin(), order.end(), Index{0});
  return order;
}

/// Each row's series, numbered as they appear, and its time. That rises in the direction of most
/// steps, and an unknown one is that of the row before.
struct Places {
  Places(MatrixView<const double> tags, std::span<const Index> key) {
    std::unordered_map<std::uint64_t, Index> numbers;
    std::vector<double> last;
    for (Index j = 0; j < tags.rows; ++j) {
      const Index own = numbers.emplace(series_of(tags, j, key), numbers.size()).first->second;
      const double time = std::isfinite(tags(j, 0)) ? tags(j, 0) : j > 0 ? times.back() : -infinity;
      last.resize(numbers.size(), time);
      rises += time > last[own] ? 1 : 0;
      falls += time < last[own] ? 1 : 0;
      series.push_back(own);
      times.push_back(last[own] = time);
    }
    count = std::ssize(numbers);
    for (double& time : times) time = is_falling() && time > -infinity ? -time : time;
  }

  [[nodiscard]] bool is_falling() const { return falls > 2 * rises; }
  [[nodiscard]] std::vector<Index> order() const {
    std::vector<Index> rows = as_given(std::ssize(times));
    std::ranges::stable_sort(rows, {}, [&](Index j) { return std::pair(series[j], times[j]); });
    return rows;
  }

  std::vector<Index> series;
  std::vector<double> times;
  Index count = 0;
  Index rises = 0;
  Index falls = 0;
};

/// A few columns, with each value as its rank between 0 and 1, so that no outlier counts for much.
Matrix ranks_of(MatrixView<const double> values) {
  Matrix ranks(std::min<Index>(values.cols, 16), values.rows, hole);
  for (Index k = 0; k < ranks.rows(); ++k) {
    const Index i = k * values.cols / ranks.rows();
    std::vector<double> sorted = observed_values(values, i);
    std::ranges::sort(sorted);
    for (Index j = 0; j < values.rows; ++j) {
      if (std::isnan(values(j, i))) continue;
      const auto below = std::ranges::lower_bound(sorted, values(j, i)) - sorted.begin();
      ranks(k, j) = static_cast<double>(below) / static_cast<double>(sorted.size());
    }
  }
  return ranks;
}

/// The mean change of rank from row to row, times a penalty for steps of next to no time.
double disorder(const std::vector<Index>& order, MatrixView<const double> tags,
                const Matrix& ranks) {
  double changes = 0;
  for (Index k = 0; k < ranks.rows(); ++k) {
    double last = hole;
    for (const Index j : order) {
      if (std::isnan(ranks(k, j))) continue;
      if (!std::isnan(last)) changes += std::abs(ranks(k, j) - last);
      last = ranks(k, j);
    }
  }
  std::vector<double> steps;
  for (std::size_t k = 1; k < order.size(); ++k) {
    const double step = std::abs(tags(order[k], 0) - tags(order[k - 1], 0));
    if (std::isfinite(step)) steps.push_back(step);
  }
  if (steps.empty()) return 1;
  const double brief = quantile(steps, 0.95) / 50;
  const auto repeats = std::ranges::count_if(steps, [&](double step) { return step <= brief; });
  return (1e-3 + changes) *
         (1 + 10 * static_cast<double>(repeats) / static_cast<double>(steps.size()));
}

}  // namespace

std::uint64_t series_of(MatrixView<const double> tags, Index row, std::span<const Index> key) {
  std::uint64_t code = 0;
  for (const Index k : key)
    code =
        (std::rotl(code, 29) ^ std::bit_cast<std::uint64_t>(tags(row, 1 + k))) * 0x9E3779B97F4A7C15;
  return code;
}

std::vector<Index> rows_in_order(MatrixView<const double> tags, const Arrangement& arrangement) {
  const Places places(tags, arrangement.key);
  std::vector<Index> order = arrangement.sorts ? places.order() : as_given(tags.rows);
  if (places.is_falling()) std::ranges::reverse(order);
  return order;
}

Arrangement choose_arrangement(MatrixView<const double> tags, MatrixView<const double> values) {
  constexpr std::size_t most_labels = 12;
  std::vector<Index> key;
  for (Index k = 0; k + 1 < tags.cols && key.size() < most_labels; ++k) {
    const Index series = Places(tags, {&k, 1}).count;
    if (series > 1 && 2 * series <= tags.rows) key.push_back(k);
  }
  const Places whole(tags, {});
  const Index turns = std::min(whole.rises, whole.falls);
  if (key.empty() && turns == 0) return {{}, false, whole.is_falling()};
  const Matrix ranks = ranks_of(values);
  // A series of one row has no order, and so gains nothing.
  const auto cost_of = [&](const std::vector<Index>& labels) {
    const Places places(tags, labels);
    const double share = static_cast<double>(places.count) / static_cast<double>(tags.rows);
    return disorder(places.order(), tags, ranks) * (1 + 2 * share);
  };
  // Units and flags are no part of a series' name.
  double cost = cost_of(key);
  for (Index k = std::ssize(key) - 1; k >= 0; --k) {
    std::vector<Index> fewer = key;
    fewer.erase(fewer.begin() + k);
    const double without = cost_of(fewer);
    if (without <= 1.1 * cost) std::tie(key, cost) = std::pair(fewer, without);
  }
  if (!key.empty() && cost > 0.7 * cost_of({})) key.clear();

  const Places places(tags, key);
  const std::vector<Index> order = places.order();
  const double gain = disorder(as_given(tags.rows), tags, ranks) / disorder(order, tags, ranks);
  const bool is_jumbled = key.empty() && 10 * turns > tags.rows;
  const bool is_better = gain > (is_jumbled ? 0.5 : 1);
  if (!is_better && 3 * turns > tags.rows) return {.key = {}, .is_timeless = true};
  return {key, is_better, places.is_falling()};
}

std::vector<Index> common_steps(MatrixView<const double> tags, std::span<const Index> key) {
  const Places places(tags, key);
  const std::vector<double>& times = places.times;
  std::vector<Index> order = places.order();
  std::vector<double> steps;
  for (std::size_t k = 1; k < order.size(); ++k) {
    const double step = times[order[k]] - times[order[k - 1]];
    if (places.series[order[k]] == places.series[order[k - 1]] && step > 0) steps.push_back(step);
  }
  const double near = steps.empty() ? 0 : quantile(steps, 0.5) / 4;
  std::ranges::stable_sort(order, {}, [&](Index j) { return times[j]; });
  std::vector<Index> step_of(order.size());
  std::vector<Index> last_step(places.count, -1);
  Index step = -1;
  double start = 0;
  for (auto first = order.begin(), end = first; first != order.end(); first = end) {
    end = std::find_if(first, order.end(), [&](Index j) { return times[j] != times[*first]; });
    const auto is_there = [&](Index j) { return last_step[places.series[j]] == step; };
    if (std::any_of(first, end, is_there) || times[*first] - start > near)
      std::tie(step, start) = std::pair(step + 1, times[*first]);
    std::for_each(first, end, [&](Index j) { step_of[j] = last_step[places.series[j]] = step; });
  }
  return step_of;
}

}  // namespace snipe::tables
