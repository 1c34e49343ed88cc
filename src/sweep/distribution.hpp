// Statistics of a stream of non-negative numbers, in memory that does not grow with their count.
#pragma once

#include <map>
#include <vector>

#include "backends/backend.hpp"
#include "snipe/sweep.hpp"

namespace snipe {

/// Keeps the numbers until there are too many, then their moments and a logarithmic histogram.
/// The result depends on their order, and on nothing else.
class Distribution {
 public:
  /// The runner sorts and sums, on its own hardware.
  explicit Distribution(Runner& runner) : runner_(&runner) {}

  /// NaN is left out.
  void add(double value);
  Summary finish();

 private:
  void merge_held();
  void bin_held();
  [[nodiscard]] double order_statistic(Index position) const;
  [[nodiscard]] double quantile(double share) const;

  Runner* runner_;
  std::vector<double> held_;
  std::map<int, Index> bins_;
  Index count_ = 0;
  Moments moments_;
};

}  // namespace snipe
