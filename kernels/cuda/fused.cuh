// One kernel for each method, which does a run of operations. For `cuda`, the run may start and end
// within a block, where a library takes over.
#pragma once

#include "cuda/admit.cuh"
#include "cuda/pipeline.cuh"
#include "cuda/sampler.cuh"
#include "trials/trial.hpp"

namespace snipe::SNIPE_TARGET {

template <class Method, class Value>
struct Fused {
  using Own = MethodList<Method>;
  using Here = Resident<Value>;
  using Block = TeamBlock<Value>;
  using OwnTrial = Trial<Own, Block>;
  using First =
      std::conditional_t<std::is_void_v<typename Method::Warmup>, Method, typename Method::Warmup>;

  /// That a multiprocessor is to have the registers for. In double, its shared memory seldom holds
  /// more than twelve warps' trackers.
  static constexpr int threads =
      Team::spans_blocks || Limits<Value>::single || Method::gpu_threads < 384 ? Method::gpu_threads
                                                                               : 384;
  /// The trial comes last among the views.
  static constexpr int before_trial =
      Here::template bytes<StepOf<Method, Block>, StepOf<First, Block>>();
  static constexpr int view_bytes = before_trial + sizeof(OwnTrial);

  SNIPE_KERNEL static void enter(const cuda::Work& work) {
    Here::set_up(work, Own::facts(work.options));
    if (work.is_trial && work.operations > 0) {
      for_the_block([&] {
        Arena<Value> source = Here::source(work);
        new (&trial()) OwnTrial(Here::here().views.context, work.trials, Here::group(work), source,
                                work.records + tracker_of(work) * work.trials.record_size);
      });
    }
    move(work, true, work.before != cuda::Library::nothing);
  }

  SNIPE_KERNEL static void step(const cuda::Work& work) {
    const Progress& at = Here::here().progress;
    Own::with(work.options, at.clock, [&]<class Due>(Due) SNIPE_INLINE_LAMBDA {
      const auto& step = Here::template step_of<Due>(work.options);
      if constexpr (Due::facts.has_block_svd) {
        if (Team::spans_blocks || work.before == cuda::Library::svd) {
          take_svd(work, step);
        } else if constexpr (!Team::spans_blocks) {
          run_stages<Stage::prepare, Stage::decompose>(step);
        }
        step.accept();
      } else {
        take_step(step, at.operation);
      }
    });
  }

  SNIPE_KERNEL static void supply_or_note(const cuda::Work& work) {
    const Progress& at = Here::here().progress;
    if (work.is_trial) {
      trial().perform(at);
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

  SNIPE_KERNEL static void leave(const cuda::Work& work) {
    if constexpr (Method::facts.has_block_svd) {
      if (work.after != cuda::Library::nothing) {
        const auto& step = Here::template step_of<Method>(work.options);
        work.after == cuda::Library::solve ? hand_over_systems(work, step)
                                           : hand_over_square(work, step);
      }
    }
    move(work, false, work.after != cuda::Library::nothing);
  }

 private:
  SNIPE_INLINE static OwnTrial& trial() {
    return *reinterpret_cast<OwnTrial*>(shared_memory() + before_trial);
  }

  SNIPE_INLINE static void move(const cuda::Work& work, bool inwards, bool within_step) {
    if constexpr (Team::has_near_memory) {
      Here::move_state(work, inwards);
      if (work.operations > 0) Here::move_source(work, inwards);
      Here::move_window(inwards, within_step);
      if constexpr (Method::facts.has_block_svd) {
        if (within_step)
          Here::move_scratch(work, Here::template step_of<Method>(work.options).context.scratch,
                             inwards);
      }
    }
  }
};

template <class Method, class Value>
SNIPE_GLOBAL_FOR((Fused<Method, Value>::threads))
fused_kernel(SNIPE_WORK work) {
  using Here = Resident<Value>;
  using Own = Fused<Method, Value>;
  Own::enter(work);
  while (Here::here().operations > 0) {
    // Only calls, so that nothing is hoisted into registers that the methods need.
    is_step(Here::here().progress.operation) ? Own::step(work) : Own::supply_or_note(work);
    Own::go_on(work);
  }
  Own::leave(work);
}

/// A grid serves only the pipeline's methods.
template <class T>
cuda::Kernel fused_kernel_of(snipe::Method method) {
  return kernel_for(Methods{}, method, []<class Own>(Own) -> cuda::Kernel {
    if constexpr (Own::facts.has_block_svd || !Team::spans_blocks)
      return kernel_at(fused_kernel<Own, T>, Fused<Own, T>::view_bytes, Fused<Own, T>::threads);
    return {};
  });
}

}  // namespace snipe::SNIPE_TARGET
