// The check of samples that are on the device.

#include "cuda/resident.cuh"

namespace snipe::SNIPE_TARGET {

namespace {

/// Reports the first value beyond the limit, counting by tracker, then sample, then feature.
template <class Input>
SNIPE_GLOBAL find_bad_value(SNIPE_WORK work) {
  const Samples& samples = work.samples;
  const Position n = work.options.features;
  const Position cells = work.group.active * samples.count * n;
  const Position threads = Position{gridDim.x} * blockDim.x;
  for (Position k = Position{blockIdx.x} * blockDim.x + threadIdx.x; k < cells; k += threads) {
    const Position at = k / n / samples.count * samples.tracker_step +
                        k / n % samples.count * samples.sample_step + k % n * samples.feature_step;
    if (abs(static_cast<double>(static_cast<const Input*>(samples.values)[at])) > work.largest) {
      atomicMin(work.bad_value, static_cast<unsigned long long>(k));
    }
  }
}

}  // namespace

}  // namespace snipe::SNIPE_TARGET

snipe::cuda::Kernel snipe::cuda::find_bad_value_kernel(Precision of_samples) {
  using namespace SNIPE_TARGET;
  return of_samples == Precision::float32 ? kernel_at(find_bad_value<float>)
                                          : kernel_at(find_bad_value<double>);
}
