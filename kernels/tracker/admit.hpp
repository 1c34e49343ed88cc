// Copies a caller's samples into the window. A GPU has kernels/cuda/admit.cuh.
#pragma once

#include "tracker/context.hpp"

namespace snipe::SNIPE_TARGET {

/// Puts convert(feature, value) into a lane, for a row in one piece. The overload in
/// kernels/cpu/sparse_values.hpp skips the holes.
template <class Sample, class Input, class Convert>
SNIPE_INLINE void put_row(Sample& sample, int which, const Input* row, Index features,
                          Convert convert) {
  _Pragma("GCC unroll 4") for (Index i = 0; i < features; ++i)
      sample.put_lane(i, which, convert(i, row[i]));
}

/// The same for sample `j` of a tracker, in any form.
template <class Input, class Sample, class Convert>
SNIPE_INLINE void put_given(Sample& sample, int which, const Samples samples, Features own,
                            Index tracker, Index j, Convert convert) {
  const Input* const values = static_cast<const Input*>(samples.values);
  const Slice* const slice = own.slice;
  const Index offset = slice != nullptr ? slice->offset : 0;
  const Index row =
      tracker * samples.tracker_step + j * samples.sample_step + offset * samples.feature_step;
  const Index features = slice != nullptr ? slice->features : own.count;
  if (samples.offsets != nullptr) {
    Index k = samples.offsets[row];
    Index end = samples.offsets[row + 1];
    if (slice != nullptr) {
      k += count_below(samples.indices + k, end - k, offset);
      end = k + count_below(samples.indices + k, end - k, offset + features);
    }
    for (; k < end; ++k) {
      const Index i = samples.indices[k] - offset;
      sample.put_lane(i, which, convert(i, values[k]));
    }
  } else if (samples.feature_step != 1) {
    for (Index i = 0; i < features; ++i)
      sample.put_lane(i, which, convert(i, values[row + i * samples.feature_step]));
  } else {
    // Trackers take turns, so the processor would not see that each reads on where it stopped.
    const Input* const ahead = values + row + (j + 2 < samples.count ? 2 * samples.sample_step : 0);
    for (Index i = 0; i < min(features, 512); i += 64 / sizeof(Input))
      __builtin_prefetch(ahead + i);
    put_row(sample, which, values + row, features, convert);
  }
}

/// Sample `j` of the tracker in lane `which`. A feature's first value is its origin, which is
/// subtracted before a value is rounded to the tracker's precision.
template <class Input, class Block, class Sample>
SNIPE_INLINE void admit_sample(const Context<Block>& context, Sample& sample,
                               const Samples& samples, Index tracker, int which, Index j) {
  using Number = Real<typename Block::Value>;
  const auto known = context.state.known;
  const auto origin = context.state.origin;
  const Features features = context.state.features;
  Index observed = 0;
  const auto rounded = [&](Index /*feature*/, auto x) SNIPE_INLINE_LAMBDA {
    if constexpr (!Scalar<typename Block::Value>) observed += is_present(x) ? 1 : 0;
    return static_cast<Number>(x);
  };
  const auto shifted = [&](Index i, Input y) SNIPE_INLINE_LAMBDA {
    if (!(lane(known[i], which) > 0)) [[unlikely]] {
      if (is_present(y)) set_lane(origin[i], which, static_cast<Number>(y));
    }
    return rounded(i, y - lane(origin[i], which));
  };
  origin.size == 0 ? put_given<Input>(sample, which, samples, features, tracker, j, rounded)
                   : put_given<Input>(sample, which, samples, features, tracker, j, shifted);
  if constexpr (Scalar<typename Block::Value>) observed = sample.size;
  context.tallies[which].observed += observed;
}

/// Puts `count` samples, from number `first` of the input, at `position` in the stream.
template <class Value>
SNIPE_KERNEL void admit(const Context<Block<Value>>& context, const Group& group,
                        const Samples& samples, Index first, Index count, Index position) {
  const Block<Value> block = context.window.samples(position, count);
  const auto known = context.state.known;
  // Looking costs as much as marking a dense sample does.
  bool all_known = count > 8 && (samples.offsets == nullptr || known.size <= 16 * count);
  for (Index i = 0; all_known && i < known.size; ++i) all_known = !any(!(known[i] > 0));
  for (Index j = 0; j < count; ++j) {
    auto sample = block[j];
    sample.open_lanes(block.length());
    for (int k = 0; k < group.active; ++k) {
      if (samples.precision == Precision::float32) {
        admit_sample<float>(context, sample, samples, group.first + k, k, first + j);
      } else {
        admit_sample<double>(context, sample, samples, group.first + k, k, first + j);
      }
    }
    sample.join_lanes(block.length());
    sample.close();
    if (all_known) continue;
    sample.each([&](auto entry) {
      known[entry.feature] = select(entry.seen(), Value(1), known[entry.feature]);
    });
  }
}

}  // namespace snipe::SNIPE_TARGET
