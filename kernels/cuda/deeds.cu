// The common kernels with one tracker on each thread: all of `cuda-fused`, and what the `cuda`
// pipeline does between its blocks. And the check of samples on the device.

#include "cuda/deeds.hpp"

#include "cuda/thread.cuh"
#include "tracker/admit.hpp"
#include "trials/trial.hpp"

namespace snipe::SNIPE_TARGET {

namespace {

// Each deed builds its views afresh. Holding them from one to the next would spill registers.

template <class T>
SNIPE_DEVICE_CALL void perform_on_stream(const cuda::Work& work, const Deed& deed) {
  const Context<Dense<T>> context = context_of<T>(work, thread_number());
  switch (deed.kind) {
    case Deed::step: return take_step<KernelStages>(context, deed.clock);
    case Deed::end_power_block: return Power<Dense<T>>(context).end_block();
    default:
      return admit(context, group_of<T>(work, thread_number()), work.samples, deed.first,
                   deed.count, deed.position);
  }
}

template <class T>
SNIPE_DEVICE_CALL void perform_on_trial(const cuda::Work& work, const Deed& deed) {
  const Trial<Dense<T>, KernelStages> trial(
      work.options, work.trials, group_of<T>(work, thread_number()),
      work.records + thread_number() * work.trials.record_size);
  switch (deed.kind) {
    case Deed::begin_trial: return trial.begin_trial();
    case Deed::draw: return trial.draw(deed.position, deed.count);
    case Deed::note_reach: return trial.note_reach(deed.position);
    case Deed::note_curve: return trial.note_curve(deed.first);
    default: return trial.end_trial();
  }
}

template <class T>
SNIPE_GLOBAL perform_kernel(SNIPE_WORK work) {
  if (thread_number() >= work.group.active) return;
  const auto perform = [&](const Deed& deed) {
    deed.kind < Deed::begin_trial ? perform_on_stream<T>(work, deed)
                                  : perform_on_trial<T>(work, deed);
  };
  if (work.deed.kind < Deed::feed) return perform(work.deed);
  take_apart(work, perform);
}

/// Reports the first value beyond the limit, counting by tracker, then sample, then feature.
template <class Input>
SNIPE_GLOBAL find_bad_value(SNIPE_WORK work) {
  const Samples& samples = work.samples;
  const Index n = work.options.features;
  for (Index k = thread_number(); k < work.deed.count; k += Index{gridDim.x} * blockDim.x) {
    const Index at = k / n / samples.count * samples.tracker_step +
                     k / n % samples.count * samples.sample_step + k % n * samples.feature_step;
    if (abs(static_cast<double>(static_cast<const Input*>(samples.values)[at])) > work.largest) {
      atomicMin(work.bad_value, static_cast<unsigned long long>(k));
    }
  }
}

}  // namespace

}  // namespace snipe::SNIPE_TARGET

const void* snipe::cuda::deed_kernel(Precision precision) {
  using namespace SNIPE_TARGET;
  return precision == Precision::float32 ? address_of(perform_kernel<float>)
                                         : address_of(perform_kernel<double>);
}

const void* snipe::cuda::find_bad_value_kernel(Precision of_samples) {
  using namespace SNIPE_TARGET;
  return of_samples == Precision::float32 ? address_of(find_bad_value<float>)
                                          : address_of(find_bad_value<double>);
}
