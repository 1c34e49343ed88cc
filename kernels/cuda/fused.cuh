// One kernel for each method, which does a run of operations: all of `cuda-fused`, and what the
// `cuda` pipeline does between its blocks.
#pragma once

#include "cuda/admit.cuh"
#include "cuda/resident.cuh"
#include "cuda/sampler.cuh"
#include "trials/trial.hpp"

namespace snipe::SNIPE_TARGET {

template <class Method>
struct Fused {
  using Value = typename Method::Value;
  using Block = TeamBlock<Value>;
  using Here = Resident<Value>;
  static constexpr bool may_be_power =
      std::is_same_v<Method, Snipe<Block>> || std::is_same_v<Method, Power<Block>>;

  SNIPE_KERNEL static void step(const cuda::Work& work, const Progress& at) {
    if constexpr (may_be_power) {
      if (in_power_phase(work.options, at.clock)) {
        const Power<Block>& power = build_method<Power<Block>>();
        if (at.operation != Operation::step || power.add_sample(at.clock)) power.end_block();
        return;
      }
    }
    if constexpr (HasBlockSvd<Method>) {
      five_stages<KernelStages>(build_method<Method>(), at.clock);
    } else if constexpr (std::is_same_v<Method, Sketch<Block>>) {
      build_method<Method>().step(at.clock);
    } else if constexpr (!may_be_power) {
      build_method<Method>().template step<KernelStages>(at.clock);
    }
  }

  SNIPE_KERNEL static void supply_or_note(const cuda::Work& work, const Progress& at) {
    if (work.is_trial) {
      const auto make = [&work] {
        Arena<Value> source = Here::source(work);
        return Trial<Block>(Here::here().views.context, work.trials, Here::group(work), source,
                            work.records + tracker_of(work) * work.trials.record_size);
      };
      Here::template build<Trial<Block>>(make)
          .template perform<std::is_same_v<Method, Sketch<Block>>>(at);
    } else {
      admit(Here::here().views.context, work.samples, work.group.first + tracker_of(work),
            at.clock.samples - (at.end - work.samples.count), at.count, at.clock.samples);
    }
  }

  SNIPE_KERNEL static void go_on(const cuda::Work& work) {
    for_the_block([&] {
      advance(work.options, work.is_trial ? &work.trials : nullptr, Here::here().progress);
      --Here::here().operations;
    });
  }

  SNIPE_KERNEL static void move(const cuda::Work& work, bool inwards) {
    Here::move_state(work, inwards);
    Here::move_source(work, inwards);
    Here::move_window(inwards, false);
  }
};

template <class Method>
SNIPE_GLOBAL fused_kernel(SNIPE_WORK work) {
  using Here = Resident<typename Method::Value>;
  Here::set_up(work);
  Fused<Method>::move(work, true);
  while (Here::here().operations > 0) {
    // Only calls, so that nothing is hoisted into registers that the methods need.
    const Progress& at = Here::here().progress;
    const bool steps = is_step(at.operation) || at.operation == Operation::end_power_block;
    steps ? Fused<Method>::step(work, at) : Fused<Method>::supply_or_note(work, at);
    Fused<Method>::go_on(work);
  }
  Fused<Method>::move(work, false);
}

template <class Method, class Block = TeamBlock<typename Method::Value>>
cuda::Kernel fused_kernel_of() {
  return kernel_at(
      fused_kernel<Method>,
      Resident<typename Method::Value>::template bytes<Method, Power<Block>, Trial<Block>>());
}

}  // namespace snipe::SNIPE_TARGET

template <class T>
snipe::cuda::Kernel snipe::cuda::fused_kernel(Method method) {
  using namespace SNIPE_TARGET;
  switch (method) {
    case Method::snipe_memory: return fused_kernel_of<SnipeMemory<TeamBlock<T>>>();
    case Method::grouse: return fused_kernel_of<Grouse<TeamBlock<T>>>();
    case Method::petrels: return fused_kernel_of<Petrels<TeamBlock<T>>>();
    case Method::power: return fused_kernel_of<Power<TeamBlock<T>>>();
    case Method::refit: return fused_kernel_of<Refit<TeamBlock<T>>>();
    case Method::sketch: return fused_kernel_of<Sketch<TeamBlock<T>>>();
    default: return fused_kernel_of<Snipe<TeamBlock<T>>>();
  }
}
