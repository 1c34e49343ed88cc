#include "tables/links.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "tables/patterns.hpp"

namespace snipe::tables {

namespace {

/// Whether each column is in the seed's group. A row needs more of its columns than the rank, and a
/// column ten of its rows; in a sparse table, only a good share of what chance would give.
std::vector<bool> group_of(Index seed, MatrixView<const double> rows, const Patterns& patterns,
                           Index rank, Links& links) {
  std::vector<bool> has_column(rows.cols);
  std::vector<Index> in_group(rows.rows);
  Patterns::Bits members = patterns.column(seed);
  Index at_first_hand = 0;
  for (Index size = 0, before = -1; size > before;) {
    before = size;
    const Index count = Patterns::shared(members, members);
    for (Index i = 0; i < rows.cols; ++i) {
      const Index enough = std::clamp<Index>(count * patterns.count(i) / rows.rows / 4, 1, 10);
      if (has_column[i] || Patterns::shared(members, patterns.column(i)) < enough) continue;
      has_column[i] = true;
      ++size;
      for (Index j = 0; j < rows.rows; ++j) in_group[j] += patterns.has(j, i) ? 1 : 0;
    }
    if (before == 0) at_first_hand = size;
    links.is_chained |= 4 * size > 5 * at_first_hand;
    for (Index j = 0; j < rows.rows; ++j) {
      if (in_group[j] > std::min(rank, 3 * patterns.in_row(j) * size / rows.cols / 4))
        Patterns::set(members, j);
    }
  }
  return has_column;
}

}  // namespace

Links find_links(MatrixView<const double> rows, Index rank, const Workers& workers) {
  const Patterns patterns(rows);
  // The rarest first, since a column that all rows have would join everything.
  std::vector<Index> seen(rows.cols);
  std::iota(seen.begin(), seen.end(), Index{0});
  std::erase_if(seen, [&](Index i) { return patterns.count(i) == 0; });
  std::ranges::stable_sort(seen, {}, [&](Index i) { return patterns.count(i); });
  Links links;
  std::vector<std::vector<bool>> groups;
  std::vector<std::vector<Index>> groups_of(rows.cols);
  for (const Index seed : seen) {
    if (!groups_of[seed].empty()) continue;
    workers.poll();
    groups.push_back(group_of(seed, rows, patterns, rank, links));
    for (const Index i : seen) {
      if (groups.back()[i]) groups_of[i].push_back(std::ssize(groups) - 1);
    }
  }
  std::map<std::vector<Index>, std::vector<Index>> alike;
  for (const Index i : seen) alike[groups_of[i]].push_back(i);
  for (const auto& entry : alike) {
    std::vector<Index> strangers = seen;
    std::erase_if(strangers, [&](Index k) {
      return std::ranges::any_of(entry.first, [&](Index g) -> bool { return groups[g][k]; });
    });
    if (!strangers.empty()) links.separations.push_back({entry.second, std::move(strangers)});
  }
  return links;
}

}  // namespace snipe::tables
