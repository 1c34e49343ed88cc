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

/// The samples that one tracker takes.
template <class T>
MatrixView<const T> stream_of(const BatchView<T>& view, Index tracker) {
  return {view.data + tracker * view.tracker_step,
          view.counts.empty() ? view.samples : view.counts[tracker], view.features,
          view.sample_step, view.feature_step};
}

/// Each `check` throws std::invalid_argument, or describes the samples for an engine. If the view
/// has counts, the description has the largest, and suits a whole batch only if all are equal.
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
  Samples check(const CsrView<T>& view, Index threads = 1);

 private:
  /// Returns the largest.
  [[nodiscard]] Index check_counts(std::span<const Index> counts, Index most) const;
  template <class T>
  [[nodiscard]] Index check_structure(const CsrView<T>& view) const;
  /// A part of a tracker's samples, which starts at this sample and feature.
  template <class T>
  void check_values(MatrixView<const T> part, Index tracker, Index sample, Index feature) const;
  /// Returns whether its indices ascend.
  template <class T>
  [[nodiscard]] bool check_row(const CsrView<T>& view, Index row) const;
  template <class T>
  void sort_rows(const CsrView<T>& view);
  [[noreturn]] void refuse_value(double value, Index tracker, Index sample, Index feature) const;

  Index trackers_;
  Index features_;
  double largest_;
  std::vector<Index> order_;
  std::vector<Index> indices_;
  std::vector<double> values_;
};

}  // namespace snipe
