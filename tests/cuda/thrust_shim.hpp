// Thrust's policy for a stream, on its host back end.
#pragma once

#include <thrust/execution_policy.h>

#include "cuda/threads.hpp"

namespace thrust::cuda {

struct StreamPolicy {
  static auto on(void* stream) {
    emulator::enter_stream(stream);
    return thrust::host;
  }
};

inline constexpr StreamPolicy par;

}  // namespace thrust::cuda
