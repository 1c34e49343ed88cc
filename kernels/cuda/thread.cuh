// From a GPU thread to its tracker.
#pragma once

#include "cuda/work.hpp"
#include "methods/methods.hpp"

#define SNIPE_GLOBAL __global__ __launch_bounds__(256, 1) void
#define SNIPE_DEVICE_CALL __device__ __attribute__((noinline))
#define SNIPE_WORK const __grid_constant__ cuda::Work

namespace snipe::SNIPE_TARGET {

template <class T>
using Dense = Block<T, false>;

__device__ inline Index thread_number() { return Index{blockIdx.x} * blockDim.x + threadIdx.x; }

template <class T>
__device__ Group group_of(const cuda::Work& work, Index tracker) {
  const Group& all = work.group;
  const auto own = [=](void* first) { return static_cast<T*>(first) + tracker; };
  return {own(all.state), own(all.window),     nullptr, own(all.scratch), all.tallies + tracker,
          all.step,       all.first + tracker, 1};
}

/// As a method sees it.
template <class T>
__device__ Context<Dense<T>> context_of(const cuda::Work& work, Index tracker) {
  Context<Dense<T>> context(work.options, group_of<T>(work, tracker));
  context.scratch.take(work.reserved);
  return context;
}

/// The same views on every call, so the stages find in them what earlier launches left.
template <class Method>
__device__ Method method_of(const cuda::Work& work, Index tracker) {
  return Method(after_warmup(context_of<typename Method::Value>(work, tracker)), work.deed.clock,
                block_size(work.options, work.deed.clock));
}

inline const void* address_of(void (*kernel)(cuda::Work)) {
  return reinterpret_cast<const void*>(kernel);
}

}  // namespace snipe::SNIPE_TARGET
