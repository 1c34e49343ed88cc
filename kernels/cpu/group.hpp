// The entry points, for any layout and any way to take a step.
#pragma once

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

template <class Block, auto Step>
Clock feed(const Options& options, const Group& group, Clock clock, const Samples* samples) {
  Progress at = call_of(clock, samples);
  const Views<Block> views(options, at.clock, Methods::facts(options), group);
  while (advance<Methods>(options, nullptr, at)) {
    if (is_step(at.operation)) {
      Step(views.context, at.operation);
    } else {
      admit(views.context, group, *samples, at.clock.samples - clock.samples, at.count,
            at.clock.samples);
    }
  }
  return at.clock;
}

template <class Block, auto Step>
void run_trials(const Options& options, const Trials& trials, Group group, double* records) {
  group.are_trials = true;
  Progress at = call_of(trials);
  Views<Block> views(options, at.clock, Methods::facts(options), group);
  const Trial<Methods, Block> trial(views.context, trials, group, views.context.scratch, records);
  while (advance<Methods>(options, &trials, at)) {
    if (trials.stop != nullptr &&
        largest_of_slices(views.state.features, trials.stop->load(std::memory_order_relaxed)))
      return;
    is_step(at.operation) ? Step(views.context, at.operation) : trial.perform(at);
  }
}

template <class Block, auto Step = step_group<Block>>
EntryPoints make_entry_points() {
  return {
      lanes<typename Block::Value>,
      [](const Options& options, const Slice* slice) { return footprint<Block>(options, slice); },
      feed<Block, Step>, run_trials<Block, Step>};
}

}  // namespace snipe::SNIPE_TARGET
