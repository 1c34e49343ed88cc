#include "tables/links.hpp"

#include <map>
#include <numeric>

#include "tables/patterns.hpp"

namespace snipe::tables {

namespace {

/// A label for each column, the same for those that rows join. By union-find.
std::vector<Index> joined_groups(MatrixView<const double> rows) {
  std::vector<Index> parent(rows.cols);
  std::iota(parent.begin(), parent.end(), Index{0});
  const auto root = [&](Index i) {
    while (parent[i] != i) i = parent[i] = parent[parent[i]];
    return i;
  };
  for (Index j = 0; j < rows.rows; ++j) {
    Index first = -1;
    for (Index i = 0; i < rows.cols; ++i) {
      if (std::isnan(rows(j, i))) continue;
      if (first < 0) first = root(i);
      parent[root(i)] = first;
    }
  }
  for (Index i = 0; i < rows.cols; ++i) parent[i] = root(i);
  return parent;
}

}  // namespace

std::vector<Separation> find_separations(MatrixView<const double> rows, const Workers& workers) {
  const Patterns patterns(rows);
  const std::vector<Index> groups = joined_groups(rows);
  std::map<std::vector<Index>, std::vector<Index>> by_strangers;
  for (Index i = 0; i < rows.cols; ++i) {
    workers.poll();
    std::vector<Index> strangers;
    for (Index k = 0; k < rows.cols && patterns.count(i) > 0; ++k) {
      if (patterns.count(k) == 0) continue;
      const Index enough =
          std::min<Index>(patterns.count(i) * patterns.count(k) / rows.rows / 4, 10);
      if (groups[i] != groups[k] || patterns.shared(i, k, enough) < enough) strangers.push_back(k);
    }
    if (!strangers.empty()) by_strangers[strangers].push_back(i);
  }
  std::vector<Separation> separations;
  separations.reserve(by_strangers.size());
  for (const auto& [strangers, columns] : by_strangers) separations.push_back({columns, strangers});
  return separations;
}

}  // namespace snipe::tables
