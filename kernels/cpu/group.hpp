// The entry points, for any layout.
#pragma once

#include <new>

#include "cpu/entry_points.hpp"
#include "tracker/admit.hpp"
#include "trials/trial.hpp"

namespace snipe::SNIPE_TARGET {

/// A layout in which each group steps by itself. kernels/cpu/lockstep.hpp has another.
template <class BlockType, class Stages>
struct Apart {
  using Block = BlockType;
  static constexpr int most = 1;

  const Context<Block>& context;

  SNIPE_INLINE static Footprint footprint_of(const Options& o) { return footprint<Block>(o); }
  SNIPE_INLINE Apart(Context<Block>* const* groups, int /*count*/) : context(**groups) {}
  SNIPE_INLINE void step(const Clock& clock) const { take_step<Stages>(context, clock); }
};

/// Room for an object that is built later, and needs no destructor.
template <class Object>
union Slot {
  SNIPE_INLINE Slot() {}  // NOLINT(modernize-use-equals-default): that would delete it
  Object object;
};

/// Does the operation if it is the trackers' own, and returns whether it was.
template <class Crew, class Block>
SNIPE_INLINE bool perform(const Crew& crew, Context<Block>* const* contexts, int count,
                          const Progress& at) {
  if (is_step(at.operation)) crew.step(at.clock);
  for (int k = 0; at.operation == Operation::end_power_block && k < count; ++k)
    Power<Block>(*contexts[k]).end_block();
  return is_step(at.operation) || at.operation == Operation::end_power_block;
}

template <class Crew, class Block = typename Crew::Block>
Clock feed(const Options& options, const Group* groups, int count, Clock clock,
           const Samples* samples) {
  Slot<Views<Block>> views[Crew::most];
  Context<Block>* contexts[Crew::most] = {};
  for (int k = 0; k < count; ++k)
    contexts[k] = &(new (&views[k].object) Views<Block>(options, groups[k]))->context;
  const Crew crew(contexts, count);
  Progress at = call_of(clock, samples);
  while (advance(options, nullptr, at)) {
    if (perform(crew, contexts, count, at)) continue;
    for (int k = 0; k < count; ++k) {
      admit(*contexts[k], groups[k], *samples, at.clock.samples - clock.samples, at.count,
            at.clock.samples);
    }
  }
  return at.clock;
}

template <class Crew, class Block = typename Crew::Block>
void run_trials(const Options& options, const Trials& trials, const Group* groups, int count,
                double* records) {
  Slot<Views<Block>> views[Crew::most];
  Slot<Trial<Block>> each[Crew::most];
  Context<Block>* contexts[Crew::most] = {};
  for (int k = 0; k < count; ++k) {
    Group group = groups[k];
    group.are_trials = true;
    contexts[k] = &(new (&views[k].object) Views<Block>(options, group))->context;
    new (&each[k].object) Trial<Block>(*contexts[k], trials, group, contexts[k]->scratch,
                                       records + k * trials.record_size);
  }
  const Crew crew(contexts, count);
  for (Progress at = call_of(trials); advance(options, &trials, at);) {
    if (trials.stop != nullptr && largest_of_slices(trials.stop->load(std::memory_order_relaxed)))
      return;
    if (perform(crew, contexts, count, at)) continue;
    for (int k = 0; k < count; ++k) each[k].object.perform(at);
  }
}

template <class Crew>
EntryPoints make_entry_points() {
  return {lanes<typename Crew::Block::Value>, Crew::most,
          [](const Options& o) { return Crew::footprint_of(o); }, feed<Crew>, run_trials<Crew>};
}

}  // namespace snipe::SNIPE_TARGET
