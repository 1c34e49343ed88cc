// Checks a caller's samples, before any of them is used.
#pragma once

#include <vector>

#include "snipe/views.hpp"
#include "tracker/job.hpp"

namespace snipe {

template <class T>
inline constexpr Precision precision_of = sizeof(T) == sizeof(float) ? Precision::float32
                                                                     : Precision::float64;

template <class T>
BatchView<T> batch_of_one(MatrixView<const T> samples) {
  return {samples.data, 1, samples.rows, samples.cols, 0, samples.row_step, samples.col_step};
}

/// Each `check` throws std::invalid_argument, or describes the samples for an engine.
class InputChecker {
 public:
  InputChecker(Index trackers, Index features, Precision precision)
      : trackers_(trackers), features_(features), largest_(largest_value(precision)) {}

  template <class T>
  Samples check(const BatchView<T>& view, Index threads = 1) const;
  /// Reads no value.
  template <class T>
  Samples check_shape(const BatchView<T>& view) const;

  /// Rows that are not in ascending order are sorted in a copy, which lasts until the next call.
  template <class T>
  Samples check(const CsrView<T>& view);

 private:
  [[noreturn]] void refuse_value(double value, Index tracker, Index sample, Index feature) const;

  Index trackers_;
  Index features_;
  double largest_;
  std::vector<Index> order_;
  std::vector<Index> indices_;
  std::vector<double> values_;
};

}  // namespace snipe
