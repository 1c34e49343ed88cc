#include "core/input.hpp"

#include <algorithm>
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

template <class T>
void check_structure(const CsrView<T>& view, Index trackers) {
  if (view.indices.size() != view.values.size()) {
    refuse("there are " + to_string(view.indices.size()) + " indices but " +
           to_string(view.values.size()) + " values");
  }
  if (view.offsets.empty() || view.offsets.front() < 0 ||
      view.offsets.back() > std::ssize(view.indices) ||
      !std::is_sorted(view.offsets.begin(), view.offsets.end())) {
    refuse("row offsets must rise from 0 or more to at most the number of entries");
  }
  if ((std::ssize(view.offsets) - 1) % trackers != 0) {
    refuse(to_string(view.offsets.size() - 1) + " rows cannot be shared equally among " +
           to_string(trackers) + " trackers");
  }
}

}  // namespace

void InputChecker::refuse_value(double value, Index tracker, Index sample, Index feature) const {
  refuse((trackers_ > 1 ? "tracker " + to_string(tracker) + ", " : "") + "sample " +
         to_string(sample) + ", feature " + to_string(feature) + " is " +
         (std::isinf(value)
              ? "infinite; mark a missing entry with NaN"
              : to_text(value) + ", beyond this precision's limit of " + to_text(largest_)));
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
  if (view.data == nullptr && view.samples > 0) refuse("the samples' pointer is null");
  return {view.data,        precision_of<T>,   view.samples, view.tracker_step,
          view.sample_step, view.feature_step, nullptr,      nullptr};
}

template <class T>
Samples InputChecker::check(const BatchView<T>& view, Index threads) const {
  const Samples samples = check_shape(view);
  const Index streams = view.on_device ? 0 : view.tracker_step == 0 ? 1 : trackers_;
  const Index cells = streams * view.samples * features_;
  share_out(streams, threads_worth(cells, threads), [&](Index t, Index /*thread*/) {
    const T* const stream = view.data + t * view.tracker_step;
    const bool in_one_piece = view.feature_step == 1 && view.sample_step == features_;
    if (in_one_piece && are_within(stream, view.samples * features_, largest_)) return;
    for (Index j = 0; j < view.samples; ++j) {
      const T* const row = stream + j * view.sample_step;
      if (view.feature_step == 1 && are_within(row, features_, largest_)) continue;
      for (Index i = 0; i < features_; ++i) {
        const double value = row[i * view.feature_step];
        if (std::abs(value) > largest_) refuse_value(value, t, j, i);
      }
    }
  });
  return samples;
}

template <class T>
Samples InputChecker::check(const CsrView<T>& view) {
  check_structure(view, trackers_);
  const Index rows = std::ssize(view.offsets) - 1;
  const Index count = rows / trackers_;
  bool ascending = true;
  for (Index row = 0; row < rows; ++row) {
    for (Index k = view.offsets[row]; k < view.offsets[row + 1]; ++k) {
      const Index i = view.indices[k];
      if (i < 0 || i >= features_) {
        refuse("row " + to_string(row) + " has the index " + to_string(i) + ", but there are " +
               to_string(features_) + " features");
      }
      const double value = view.values[k];
      if (std::abs(value) > largest_) refuse_value(value, row / count, row % count, i);
      ascending = ascending && (k == view.offsets[row] || view.indices[k - 1] < i);
    }
  }
  if (ascending) {
    return {view.values.data(),  precision_of<T>,    count, count, 1, 0,
            view.offsets.data(), view.indices.data()};
  }

  order_.resize(view.indices.size());
  indices_.resize(order_.size());
  values_.resize(order_.size());
  std::iota(order_.begin(), order_.end(), Index{0});
  for (Index row = 0; row < rows; ++row) {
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
  return {values_.data(),      Precision::float64, count, count, 1, 0,
          view.offsets.data(), indices_.data()};
}

template Samples InputChecker::check_shape(const BatchView<float>&) const;
template Samples InputChecker::check_shape(const BatchView<double>&) const;
template Samples InputChecker::check(const BatchView<float>&, Index) const;
template Samples InputChecker::check(const BatchView<double>&, Index) const;
template Samples InputChecker::check(const CsrView<float>&);
template Samples InputChecker::check(const CsrView<double>&);

}  // namespace snipe
