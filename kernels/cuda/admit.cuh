// kernels/tracker/admit.hpp for a team. Warps read a sample in whole lines, and vote on where each
// observed entry goes.
#pragma once

#include "cuda/window.cuh"
#include "tracker/context.hpp"

namespace snipe::SNIPE_TARGET {

template <class Input, class Value>
SNIPE_KERNEL void admit_block(const Context<TeamBlock<Value>>& context, TeamBlock<Value> block,
                              const Samples& samples, Position first_row) {
  struct Found {
    bool amount;
    Input value;
  };
  const State<Value>& state = context.state;
  const auto* const values = static_cast<const Input*>(samples.values);
  const bool dense = samples.offsets == nullptr;
  const auto start = [&](Index j) {
    const Position row = first_row + j * samples.sample_step;
    return dense ? row : samples.offsets[row];
  };
  Team::scan<true>(
      block.size, block.length(),
      [&](Index j) -> Index {
        return dense ? block.length()
                     : samples.offsets[first_row + j * samples.sample_step + 1] - start(j);
      },
      [&](Index j, Index k) {
        const Input y = values[start(j) + k * (dense ? samples.feature_step : 1)];
        return Found{is_present(y), y};
      },
      [&](Index j, Index k, Index place, Found found) {
        if (!found.amount) return;
        const Index i = dense ? k : samples.indices[start(j) + k];
        if (state.origin.size > 0) {
          if (!(state.known[i] > 0)) state.origin[i] = static_cast<Value>(found.value);
          block[j].set(place, i, static_cast<Value>(found.value - state.origin[i]));
        } else {
          block[j].set(place, i, static_cast<Value>(found.value));
        }
      },
      [&](Index j, Index size) {
        TeamSample<Value>{block.slot(j), size}.close();
      });
}

/// Puts `count` samples, from number `first` of the input, at `position` in the stream.
template <class Value>
SNIPE_KERNEL void admit(const Context<TeamBlock<Value>>& context, const Samples& samples,
                        Position tracker, Position first, Index count, Position position) {
  const TeamBlock<Value> all = context.window.samples(position, count);
  const Vector<Value> known = context.state.known;
  const bool all_known = !some(known.size, [&](Index i) { return !(known[i] > 0); });
  // A feature's first value is its origin, so samples go in turn until each has one.
  const Index together = all_known ? count : 1;
  SNIPE_FOR (Index j = 0; j < count; j += together) {
    const TeamBlock<Value> block = all.part(j, together);
    const Position row = tracker * samples.tracker_step + (first + j) * samples.sample_step;
    if (samples.precision == Precision::float32) {
      admit_block<float>(context, block, samples, row);
    } else {
      admit_block<double>(context, block, samples, row);
    }
    if (!all_known) each_entry(block, [&](auto entry) { known[entry.feature] = 1; });
  }
  once([&] {
    Position observed = 0;
    SNIPE_FOR (Index j = 0; j < count; ++j) observed += all[j].size;
    context.tallies->observed += observed;
  });
}

}  // namespace snipe::SNIPE_TARGET
