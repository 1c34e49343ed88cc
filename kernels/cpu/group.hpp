// The entry points, for any kind of block and any stages.
#pragma once

#include "cpu/entry_points.hpp"
#include "tracker/admit.hpp"
#include "trials/trial.hpp"

namespace snipe::SNIPE_TARGET {

/// Does the operation if it is the tracker's own, and returns whether it was.
template <class Stages, class Block>
SNIPE_INLINE bool perform(const Context<Block>& context, const Progress& at) {
  if (at.operation == Operation::step) take_step<Stages>(context, at.clock);
  if (at.operation == Operation::end_power_block) Power<Block>(context).end_block();
  return at.operation == Operation::step || at.operation == Operation::end_power_block;
}

template <class Block, class Stages>
Clock feed(const Options& options, const Group& group, Clock clock, const Samples* samples) {
  const Views<Block> views(options, group);
  Progress at = call_of(clock, samples);
  while (advance(options, nullptr, at)) {
    if (perform<Stages>(views.context, at)) continue;
    admit(views.context, group, *samples, at.clock.samples - clock.samples, at.count,
          at.clock.samples);
  }
  return at.clock;
}

template <class Block, class Stages>
void run_trials(const Options& options, const Trials& trials, const Group& group, double* records) {
  Views<Block> views(options, group);
  const Trial<Block> trial(views.context, trials, group, views.context.scratch, records);
  for (Progress at = call_of(trials); advance(options, &trials, at);) {
    if (trials.stop != nullptr && trials.stop->load(std::memory_order_relaxed)) return;
    if (!perform<Stages>(views.context, at)) trial.perform(at);
  }
}

template <class Block, class Stages>
EntryPoints make_entry_points() {
  return {lanes<typename Block::Value>, [](const Options& o) { return footprint<Block>(o); },
          feed<Block, Stages>, run_trials<Block, Stages>};
}

}  // namespace snipe::SNIPE_TARGET
