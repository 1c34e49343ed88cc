// A table of any length in bounded memory: a random share of its rows, in their order. Which rows
// are kept depends on their numbers, and not on how the stream is cut into calls.
#pragma once

#include <cmath>
#include <functional>
#include <vector>

#include "core/bytes.hpp"
#include "snipe/views.hpp"

namespace snipe::tables {

class RowSample {
 public:
  explicit RowSample(Index features);
  RowSample(Index features, ByteReader& reader);
  void write(ByteWriter& writer, bool with_rows) const;
  /// For a sample that was written without its rows: takes as many from `draw`.
  void stand_in(const std::function<Matrix(Index)>& draw);

  void add(MatrixView<const double> rows);
  /// As if the other's table came after this one.
  void merge(const RowSample& other);

  /// All rows until they outgrow the memory, then a share that shrinks.
  [[nodiscard]] MatrixView<const double> rows() const {
    return {values_.data(), std::ssize(draws_), features_};
  }
  /// The rows of the table.
  [[nodiscard]] Index length() const { return length_; }
  /// Up to this length, all rows are kept.
  [[nodiscard]] Index capacity() const { return capacity_; }
  [[nodiscard]] bool is_whole() const { return rows().rows == length_; }
  /// The table's rows for each that is kept.
  [[nodiscard]] double thinning() const;
  [[nodiscard]] double observed_share() const {
    return static_cast<double>(observed_) / static_cast<double>(values_.size());
  }
  /// The observed values of the average feature.
  [[nodiscard]] Index depth() const { return observed_ / features_; }

 private:
  [[nodiscard]] bool is_overfull() const;
  void thin_to(Index bound);

  Index features_;
  Index capacity_;
  Index length_ = 0;
  Index observed_ = 0;
  Index bound_ = Index{1} << 32U;  ///< A row is kept if its draw is below this.
  std::vector<Index> draws_;
  std::vector<double> values_;
};

/// The values of one column, less its holes.
std::vector<double> observed_values(MatrixView<const double> rows, Index column);

}  // namespace snipe::tables
