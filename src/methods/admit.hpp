// Copies a caller's samples into the window.
#pragma once

#include "methods/state.hpp"

namespace snipe::SNIPE_TARGET {

/// Sample `j` of the tracker in lane `which`. The origin is subtracted before the value is rounded
/// to the tracker's precision.
template <class Input, class Block, class Sample>
SNIPE_INLINE void admit_sample(const Context<Block>& context, Sample& sample,
                               const Samples& samples, Index tracker, int which, Index j) {
  using Number = Real<typename Block::Value>;
  const auto known = context.state.known;
  const auto origin = context.state.origin;
  const Input* const values = static_cast<const Input*>(samples.values);
  Index observed = 0;
  const auto put = [&](Index i, Input y) {
    if (!(lane(known[i], which) > 0)) [[unlikely]] {
      set_lane(known[i], which, indicator<Number>(is_present(y)));
      if (origin.size > 0 && is_present(y)) set_lane(origin[i], which, static_cast<Number>(y));
    }
    const double offset = origin.size > 0 ? static_cast<double>(lane(origin[i], which)) : 0;
    const auto x = static_cast<Number>(static_cast<double>(y) - offset);
    sample.put_lane(i, which, x);
    observed += is_present(x) ? 1 : 0;
  };
  const Index row = tracker * samples.tracker_step + j * samples.sample_step;
  if (samples.offsets == nullptr) {
    for (Index i = 0; i < known.size; ++i) put(i, values[row + i * samples.feature_step]);
  } else {
    for (Index k = samples.offsets[row]; k < samples.offsets[row + 1]; ++k) {
      put(samples.indices[k], values[k]);
    }
  }
  context.tallies[which].observed += observed;
}

/// Puts `count` samples, from number `first` of the input, at `position` in the stream.
template <class Block>
SNIPE_KERNEL void admit(const Context<Block>& context, const Group& group, const Samples& samples,
                        Index first, Index count, Index position) {
  const Block block = context.window.samples(position, count);
  for (Index j = 0; j < count; ++j) {
    auto sample = block[j];
    sample.restart();
    if (samples.offsets != nullptr || group.active < lanes<typename Block::Value>) sample.clear();
    for (int k = 0; k < group.active; ++k) {
      if (samples.precision == Precision::float32) {
        admit_sample<float>(context, sample, samples, group.first + k, k, first + j);
      } else {
        admit_sample<double>(context, sample, samples, group.first + k, k, first + j);
      }
    }
    sample.close();
  }
}

}  // namespace snipe::SNIPE_TARGET
