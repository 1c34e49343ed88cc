// A table's rows in the order of their series and times, and the way back.
#pragma once

#include "tables/feed.hpp"
#include "tables/series/series.hpp"
#include "tables/time/timeline.hpp"

namespace snipe::tables {

class SeriesFeed {
 public:
  using Visit = std::function<void(MatrixView<const double>, std::span<const Step>)>;

  /// If it `heeds_times`, the first rows show whether any must move. Then each pass holds the whole
  /// table.
  SeriesFeed(Feed& feed, Index features, bool heeds_times);

  /// Throws std::invalid_argument if the rows must be sorted, and can be read only once.
  void pass(Feed::Need need, const Visit& visit);
  /// Takes the filled rows in the order of the pass.
  void write(MatrixView<const double> rows, MatrixView<const double> deviations);

  [[nodiscard]] bool moves_rows() const {
    return arrangement.sorts || (arrangement.is_newest_first && feed_.can_rewind());
  }

  Arrangement arrangement;
  bool has_clock = false;     ///< There are times, and they do more than count the rows.
  std::optional<Index> cuts;  ///< Once a pass has followed the times.

 private:
  bool hold(const Part& part, Index most);
  void arrange();
  [[nodiscard]] Part held() const;

  Feed& feed_;
  Index features_;
  bool is_arranged_ = false;
  std::vector<double> values_;
  std::vector<double> tags_;
  std::vector<Index> order_;  ///< Empty unless rows move.
  Matrix deviations_;
  Index written_ = 0;
};

}  // namespace snipe::tables
