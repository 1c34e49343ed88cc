// A table's rows in the order of their series and times, and the way back.
#pragma once

#include "tables/feed.hpp"
#include "tables/series/series.hpp"
#include "tables/time/timeline.hpp"

namespace snipe::tables {

class SeriesFeed {
 public:
  /// The first rows show whether any must move. If so, each pass holds the whole table.
  SeriesFeed(Feed& feed, Index features);

  /// Throws std::invalid_argument if the rows must move, and can be read only once.
  void pass(bool for_output,
            const std::function<void(MatrixView<const double>, std::span<const Step>)>& visit);
  /// Takes the filled rows in the order of the pass.
  void write(MatrixView<const double> rows, MatrixView<const double> deviations);

  Arrangement arrangement;
  bool has_clock = false;  ///< There are times, and they do more than count the rows.
  Index cuts = 0;          ///< In the latest pass.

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
