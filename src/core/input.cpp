#include "core/input.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "backends/threads.hpp"
#include "backends/within_limit.hpp"
#include "core/settings.hpp"

namespace snipe {

namespace {

using std::to_string;

[[noreturn]] void refuse(const std::string& message) { throw std::invalid_argument(message); }

}  // namespace

void InputChecker::refuse_value(double value, Index tracker, Index sample, Index feature) const {
  refuse((trackers_ > 1 ? "tracker " + to_string(tracker) + ", " : "") + "sample " +
         to_string(sample) + ", feature " + to_string(feature) + " is " +
         (std::isinf(value)
              ? "infinite; mark a missing entry with NaN"
              : to_text(value) + ", beyond this precision's limit of " + to_text(largest_)));
}

Index InputChecker::check_counts(std::span<const Index> counts, Index most) const {
  if (std::ssize(counts) != trackers_) {
    refuse("there are " + to_string(counts.size()) + " counts for " + to_string(trackers_) +
           " trackers");
  }
  for (Index t = 0; t < trackers_; ++t) {
    if (counts[t] < 0 || counts[t] > most) {
      refuse("the count of tracker " + to_string(t) + " is " + to_string(counts[t]) +
             (counts[t] < 0 ? ", which is negative"
                            : ", but there are " + to_string(most) + " samples"));
    }
  }
  return std::ranges::max(counts);
}

template <class T>
Samples InputChecker::check_shape(const BatchView<T>& view) const {
  if (view.trackers != trackers_) {
    refuse("the samples are for " + to_string(view.trackers) + " trackers, but there are " +
           to_string(trackers_));
  }
  if (view.samples < 0) refuse("the number of samples is negative");
  if (view.features != features_) {
    refuse("the samples have " + to_string(view.features) + " features, but the model has " +
           to_string(features_));
  }
  const Index count = view.counts.empty() ? view.samples : check_counts(view.counts, view.samples);
  if (view.data == nullptr && count > 0 && features_ > 0) refuse("the samples' pointer is null");
  return {view.data,        precision_of<T>,   count,   view.tracker_step,
          view.sample_step, view.feature_step, nullptr, nullptr};
}

template <class T>
void InputChecker::check_values(MatrixView<const T> part, Index tracker, Index sample,
                                Index feature) const {
  const bool in_one_piece = part.col_step == 1 && part.row_step == part.cols;
  if (in_one_piece && are_within(part.data, part.rows * part.cols, largest_)) return;
  for (Index j = 0; j < part.rows; ++j) {
    if (part.col_step == 1 && are_within(part.slice(j, 1).data, part.cols, largest_)) continue;
    for (Index i = 0; i < part.cols; ++i) {
      const double value = part(j, i);
      if (std::abs(value) > largest_) refuse_value(value, tracker, sample + j, feature + i);
    }
  }
}

/// Threads take a tracker's stream at a time, or a piece of one long sample.
template <class T>
Samples InputChecker::check(const BatchView<T>& view, Index threads) const {
  constexpr Index piece = 16'384;
  const Samples samples = check_shape(view);
  const bool shared = view.tracker_step == 0 && view.counts.empty();
  const Index streams = view.on_device ? 0 : shared ? 1 : trackers_;
  threads = threads_worth(streams * samples.count * features_, threads);
  if (features_ < piece) {
    share_out(streams, threads, [&](Index t, Index) { check_values(stream_of(view, t), t, 0, 0); });
    return samples;
  }
  const Index pieces = (features_ + piece - 1) / piece;
  share_out(streams * samples.count * pieces, threads, [&](Index item, Index /*thread*/) {
    const Index t = item / pieces / samples.count;
    const Index j = item / pieces % samples.count;
    const Index i = item % pieces * piece;
    const MatrixView<const T> stream = stream_of(view, t);
    if (j >= stream.rows) return;
    check_values<T>({&stream(j, i), 1, std::min(piece, features_ - i), 0, stream.col_step}, t, j,
                    i);
  });
  return samples;
}

template <class T>
Index InputChecker::check_structure(const CsrView<T>& view) const {
  if (view.indices.size() != view.values.size()) {
    refuse("there are " + to_string(view.indices.size()) + " indices but " +
           to_string(view.values.size()) + " values");
  }
  if (view.offsets.empty() || view.offsets.front() < 0 ||
      view.offsets.back() > std::ssize(view.indices) ||
      !std::is_sorted(view.offsets.begin(), view.offsets.end())) {
    refuse("row offsets must rise from 0 or more to at most the number of entries");
  }
  const Index rows = std::ssize(view.offsets) - 1;
  if (view.counts.empty()) {
    if (rows % trackers_ == 0) return rows / trackers_;
    refuse(to_string(rows) + " rows cannot be shared equally among " + to_string(trackers_) +
           " trackers");
  }
  const Index largest = check_counts(view.counts, rows);
  const Index total = std::reduce(view.counts.begin(), view.counts.end());
  if (total != rows)
    refuse("the counts add up to " + to_string(total) + ", but there are " + to_string(rows) +
           " rows");
  return largest;
}

template <class T>
bool InputChecker::check_row(const CsrView<T>& view, Index row) const {
  bool ascending = true;
  for (Index k = view.offsets[row]; k < view.offsets[row + 1]; ++k) {
    const Index i = view.indices[k];
    if (i < 0 || i >= features_) {
      refuse("row " + to_string(row) + " has the index " + to_string(i) + ", but there are " +
             to_string(features_) + " features");
    }
    const double value = view.values[k];
    if (std::abs(value) > largest_) {
      const auto rows_of = [&](Index t) {
        return view.counts.empty() ? (std::ssize(view.offsets) - 1) / trackers_ : view.counts[t];
      };
      Index tracker = 0;
      while (row >= rows_of(tracker)) row -= rows_of(tracker++);
      refuse_value(value, tracker, row, i);
    }
    ascending = ascending && (k == view.offsets[row] || view.indices[k - 1] < i);
  }
  return ascending;
}

template <class T>
void InputChecker::sort_rows(const CsrView<T>& view) {
  order_.resize(view.indices.size());
  indices_.resize(order_.size());
  values_.resize(order_.size());
  std::iota(order_.begin(), order_.end(), Index{0});
  for (Index row = 0; row + 1 < std::ssize(view.offsets); ++row) {
    std::sort(order_.begin() + view.offsets[row], order_.begin() + view.offsets[row + 1],
              [&](Index a, Index b) { return view.indices[a] < view.indices[b]; });
    for (Index k = view.offsets[row]; k < view.offsets[row + 1]; ++k) {
      indices_[k] = view.indices[order_[k]];
      values_[k] = view.values[order_[k]];
      if (k > view.offsets[row] && indices_[k] == indices_[k - 1]) {
        refuse("row " + to_string(row) + " has the index " + to_string(indices_[k]) + " twice");
      }
    }
  }
}

template <class T>
Samples InputChecker::check(const CsrView<T>& view, Index threads) {
  constexpr Index together = 2048;  // entries, on average, for a thread to take at a time
  const Index count = check_structure(view);
  const Index rows = std::ssize(view.offsets) - 1;
  const Index run = together * rows / (std::ssize(view.values) + 1) + 1;
  std::atomic<bool> ascending = true;
  share_out((rows + run - 1) / run, threads_worth(std::ssize(view.values), threads),
            [&](Index item, Index /*thread*/) {
              for (Index row = item * run; row < std::min((item + 1) * run, rows); ++row) {
                if (!check_row(view, row)) ascending = false;
              }
            });
  if (ascending) {
    return {view.values.data(),  precision_of<T>,    count, count, 1, 0,
            view.offsets.data(), view.indices.data()};
  }
  sort_rows(view);
  return {values_.data(),      Precision::float64, count, count, 1, 0,
          view.offsets.data(), indices_.data()};
}

template Samples InputChecker::check_shape(const BatchView<float>&) const;
template Samples InputChecker::check_shape(const BatchView<double>&) const;
template Samples InputChecker::check(const BatchView<float>&, Index) const;
template Samples InputChecker::check(const BatchView<double>&, Index) const;
template Samples InputChecker::check(const CsrView<float>&, Index);
template Samples InputChecker::check(const CsrView<double>&, Index);

}  // namespace snipe
