// A table of any length in bounded memory: its length, and a random share of its rows.
#pragma once

#include <string>
#include <vector>

#include "snipe/views.hpp"

namespace snipe::cli {

class Digest {
 public:
  explicit Digest(Index features);

  void add(MatrixView<const double> rows);

  /// All rows until they outgrow the memory, then a share that shrinks.
  [[nodiscard]] MatrixView<const double> rows() const {
    return {values_.data(), std::ssize(draws_), features_};
  }
  /// The samples that each kept row stands for.
  [[nodiscard]] double thinning() const;
  [[nodiscard]] Index capacity() const { return capacity_; }

  /// Extreme values that are frequent and far from all others, like an undeclared -999.
  [[nodiscard]] std::vector<double> suspected_sentinels() const;
  /// Of each feature; 0 if it has fewer than two values.
  [[nodiscard]] std::vector<double> deviations() const;

  Index samples = 0;

 private:
  [[nodiscard]] std::vector<double> column(Index feature) const;
  void thin();

  Index features_;
  Index capacity_;
  std::uint64_t bound_ = std::uint64_t{1} << 32U;  ///< A row is kept if its draw is below this.
  std::vector<std::uint32_t> draws_;
  std::vector<double> values_;
};

}  // namespace snipe::cli
