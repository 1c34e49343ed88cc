// A caller's samples, through one group of trackers.
#pragma once

#include "methods/methods.hpp"
#include "tracker/admit.hpp"

namespace snipe::SNIPE_TARGET {

/// Takes the samples, or flushes if there are none. Returns the new clock.
template <class Block, class Stages>
SNIPE_INLINE Clock feed(const Options& options, const Group& group, Clock clock,
                        const Samples* samples) {
  const Context<Block> context(options, group);
  const auto step = [&](const Clock& now) { take_step<Stages>(context, now); };
  if (samples == nullptr) {
    flush(options, clock, step, [&] { Power<Block>(context).end_block(); });
  } else {
    const auto supply = [&](Index first, Index count, Index position) {
      admit(context, group, *samples, first, count, position);
    };
    advance(options, clock, samples->count, supply, step, [] {});
  }
  return clock;
}

}  // namespace snipe::SNIPE_TARGET
