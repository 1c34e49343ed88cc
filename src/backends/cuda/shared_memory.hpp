// Which parts of a tracker its team keeps in shared memory.
#pragma once

#include "backends/backend.hpp"
#include "backends/cuda/device.hpp"

namespace snipe::cuda {

/// The least that a kernel can do with.
SharedMemory views_only(const Kernel& kernel, int threads);

/// `data` is that of a sweep, or null.
SharedMemory place_in_shared_memory(const Task& task, const DataModel* data, const Kernel& kernel,
                                    int threads, const Queue& queue);

}  // namespace snipe::cuda
