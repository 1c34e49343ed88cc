// The entry points, for any layout. A layout steps the groups of one call of the kernels.
#pragma once

#include <new>

#include "cpu/entry_points.hpp"
#include "methods/methods.hpp"
#include "tracker/admit.hpp"
#include "trials/trial.hpp"

namespace snipe::SNIPE_TARGET {

template <class Block>
SNIPE_KERNEL void step_group(const Context<Block>& context, Operation operation) {
  Methods::with(context.options, context.clock, [&]<class Method>(Method) SNIPE_INLINE_LAMBDA {
    if constexpr (Scalar<typename Block::Value> || Method::facts.runs_in_packs)
      take_step(StepOf<Method, Block>(context), operation);
  });
}

/// Each group steps by itself.
template <class BlockType, auto StepGroup = step_group<BlockType>>
struct OneGroup {
  using Block = BlockType;
  static constexpr int most = 1;

  const Context<Block>& context;

  static Footprint footprint_of(const Options& options, const Slice* slice) {
    return footprint<Block>(options, slice);
  }
  SNIPE_INLINE OneGroup(Context<Block>* const* groups, int /*count*/) : context(**groups) {}
  SNIPE_INLINE void step(Operation operation) const { StepGroup(context, operation); }
};

/// A few lone trackers step together, by their method's `Lockstep`. They warm up one at a time.
template <class Lockstep>
struct InLockstep {
  using Block = typename Lockstep::Block;
  using Packed = SNIPE_TARGET::Block<typename Widest<typename Block::Value>::Type>;
  static constexpr int most = Lockstep::most;

  Context<Block>* const* groups;
  int count;
  Lockstep lockstep;

  static Footprint footprint_of(const Options& options, const Slice* slice) {
    const Footprint pack = footprint<Packed>(options, &Lockstep::no_features);
    Footprint sizes = footprint<Block>(options, slice);
    sizes.scratch += most * (pack.state + pack.scratch + 1);
    return sizes;
  }
  SNIPE_INLINE InLockstep(Context<Block>* const* all, int size)
      : groups(all),
        count(size),
        lockstep(all, size, footprint<Packed>(all[0]->options, &Lockstep::no_features)) {}
  SNIPE_INLINE void step(Operation operation) const {
    if (groups[0]->clock.stepped >= groups[0]->options.warmup) return lockstep.step();
    for (int k = 0; k < count; ++k) step_group(*groups[k], operation);
  }
};

/// Room for an object that is built later, and needs no destructor.
template <class Object>
union Slot {
  SNIPE_INLINE Slot() {}  // NOLINT(modernize-use-equals-default): that would delete it
  Object object;
};

template <class Stepper, class Block = typename Stepper::Block>
Clock feed(const Options& options, const Group* groups, int count, Clock clock,
           const Samples* samples) {
  const Facts facts = Methods::facts(options);
  Progress at = call_of(clock, samples);
  Slot<Views<Block>> views[Stepper::most];
  Context<Block>* contexts[Stepper::most] = {};
  for (int k = 0; k < count && k < Stepper::most; ++k)
    contexts[k] =
        &(new (&views[k].object) Views<Block>(options, at.clock, facts, groups[k]))->context;
  const Stepper stepper(contexts, count);
  while (advance<Methods>(options, nullptr, at)) {
    if (is_step(at.operation)) stepper.step(at.operation);
    for (int k = 0; k < count && !is_step(at.operation); ++k) {
      admit(*contexts[k], groups[k], *samples, at.clock.samples - clock.samples, at.count,
            at.clock.samples);
    }
  }
  return at.clock;
}

template <class Stepper, class Block = typename Stepper::Block>
void run_trials(const Options& options, const Trials& trials, const Group* groups, int count,
                double* records) {
  const Facts facts = Methods::facts(options);
  Progress at = call_of(trials);
  Slot<Views<Block>> views[Stepper::most];
  Slot<Trial<Methods, Block>> each[Stepper::most];
  Context<Block>* contexts[Stepper::most] = {};
  for (int k = 0; k < count && k < Stepper::most; ++k) {
    Group group = groups[k];
    group.are_trials = true;
    contexts[k] = &(new (&views[k].object) Views<Block>(options, at.clock, facts, group))->context;
    new (&each[k].object) Trial<Methods, Block>(*contexts[k], trials, group, contexts[k]->scratch,
                                                records + k * trials.record_size);
  }
  const Stepper stepper(contexts, count);
  const Features features(options.features, groups->slice);
  while (advance<Methods>(options, &trials, at)) {
    if (trials.stop != nullptr &&
        largest_of_slices(features, trials.stop->load(std::memory_order_relaxed)))
      return;
    if (is_step(at.operation)) stepper.step(at.operation);
    for (int k = 0; k < count && !is_step(at.operation); ++k) each[k].object.perform(at);
  }
}

template <class Stepper>
EntryPoints make_entry_points() {
  return {lanes<typename Stepper::Block::Value>, Stepper::most, Stepper::footprint_of,
          feed<Stepper>, run_trials<Stepper>};
}

}  // namespace snipe::SNIPE_TARGET
