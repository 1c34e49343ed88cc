// One kernel for each method, which does a run of operations: all of `cuda-fused`, and what the
// `cuda` pipeline does between its blocks.
#pragma once

#include "cuda/admit.cuh"
#include "cuda/resident.cuh"
#include "cuda/sampler.cuh"
#include "trials/trial.hpp"

namespace snipe::SNIPE_TARGET {

template <class Method, class Value>
struct Fused {
  using Own = MethodList<Method>;
  using Here = Resident<Value>;
  using OwnTrial = Trial<Own, TeamBlock<Value>>;

  SNIPE_KERNEL static void step(const cuda::Work& work, const Progress& at) {
    Own::with(work.options, at.clock,
              [&](auto due) { take_step(build_step<decltype(due), Value>(), at.operation); });
  }

  SNIPE_KERNEL static void supply_or_note(const cuda::Work& work, const Progress& at) {
    if (work.is_trial) {
      const auto make = [&work] {
        Arena<Value> source = Here::source(work);
        return OwnTrial(Here::here().views.context, work.trials, Here::group(work), source,
                        work.records + tracker_of(work) * work.trials.record_size);
      };
      Here::template build<OwnTrial>(make).perform(at);
    } else {
      admit(Here::here().views.context, work.samples, work.group.first + tracker_of(work),
            at.clock.samples - (at.end - work.samples.count), at.count, at.clock.samples);
    }
  }

  SNIPE_KERNEL static void go_on(const cuda::Work& work) {
    for_the_block([&] {
      advance<Own>(work.options, work.is_trial ? &work.trials : nullptr, Here::here().progress);
      --Here::here().operations;
    });
  }

  SNIPE_KERNEL static void move(const cuda::Work& work, bool inwards) {
    Here::move_state(work, inwards);
    Here::move_source(work, inwards);
    Here::move_window(inwards, false);
  }
};

template <class Method, class Value>
SNIPE_GLOBAL fused_kernel(SNIPE_WORK work) {
  using Here = Resident<Value>;
  using Own = Fused<Method, Value>;
  Here::set_up(work, MethodList<Method>::facts(work.options));
  Own::move(work, true);
  while (Here::here().operations > 0) {
    // Only calls, so that nothing is hoisted into registers that the methods need.
    const Progress& at = Here::here().progress;
    is_step(at.operation) ? Own::step(work, at) : Own::supply_or_note(work, at);
    Own::go_on(work);
  }
  Own::move(work, false);
}

}  // namespace snipe::SNIPE_TARGET

template <class T>
snipe::cuda::Kernel snipe::cuda::fused_kernel(Method method) {
  namespace device = SNIPE_TARGET;
  return device::kernel_for(device::Methods{}, method, []<class Own>(Own) {
    using Block = device::TeamBlock<T>;
    using First =
        std::conditional_t<std::is_void_v<typename Own::Warmup>, Own, typename Own::Warmup>;
    return device::kernel_at(
        device::fused_kernel<Own, T>,
        device::Resident<T>::template bytes<device::StepOf<Own, Block>,
                                            device::StepOf<First, Block>,
                                            typename device::Fused<Own, T>::OwnTrial>());
  });
}
