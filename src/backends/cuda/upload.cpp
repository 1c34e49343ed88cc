#include "backends/cuda/upload.hpp"

#include <algorithm>
#include <cmath>

#include "backends/host_memory.hpp"

namespace snipe::cuda {

namespace {

Index samples_to_a_buffer(const Queue& queue, Index values_each) {
  const double bytes = std::min(8e6, queue.free_bytes() / 4);
  return std::clamp<Index>(static_cast<Index>(bytes) / Index{sizeof(double)} / values_each, 1, 128);
}

/// Sample j of one tracker, to every `step`th place of `out`.
void pack(const Samples& samples, Index tracker, Index j, Index features, double* out, Index step) {
  const Lane values{const_cast<void*>(samples.values), samples.precision, 1};
  const Index row = tracker * samples.tracker_step + j * samples.sample_step;
  const bool is_dense = samples.offsets == nullptr;
  for (Index i = 0; i < features; ++i)
    out[i * step] = is_dense ? values[row + i * samples.feature_step] : std::nan("");
  if (is_dense) return;
  for (Index k = samples.offsets[row]; k < samples.offsets[row + 1]; ++k)
    out[samples.indices[k] * step] = values[k];
}

}  // namespace

Upload::Upload(const Queue& queue, Index trackers, Index features)
    : queue_(queue),
      features_(features),
      most_samples_(samples_to_a_buffer(queue, trackers * features)),
      device_(most_samples_ * trackers * features * Index{sizeof(double)}) {
  for (Pinned& pinned : pinned_) {
    void* memory = nullptr;
    check(cudaMallocHost(&memory, device_.size()), "cudaMallocHost");
    pinned.memory.reset(memory, cudaFreeHost);
    cudaEvent_t event = nullptr;
    check(cudaEventCreateWithFlags(&event, cudaEventDisableTiming), "cudaEventCreate");
    pinned.copied.reset(event, cudaEventDestroy);
  }
}

Samples Upload::send(const Samples& samples, Index first, Index first_tracker, Index trackers) {
  const Pinned& pinned = pinned_[turn_ = 1 - turn_];
  check(cudaEventSynchronize(pinned.copied.get()), "cudaEventSynchronize");
  const Index count = std::min(most_samples_, samples.count - first);
  const Index sample_step = features_ * trackers;
  auto* const packed = static_cast<double*>(pinned.memory.get());
  for (Index j = 0; j < count; ++j) {
    for (Index t = 0; t < trackers; ++t) {
      pack(samples, first_tracker + t, first + j, features_, packed + j * sample_step + t,
           trackers);
    }
  }
  queue_.copy(device_.data(), packed, count * sample_step * Index{sizeof(double)});
  check(cudaEventRecord(pinned.copied.get(), queue_.stream()), "cudaEventRecord");
  return {device_.data(), Precision::float64, count, 1, sample_step, trackers, nullptr, nullptr};
}

}  // namespace snipe::cuda
