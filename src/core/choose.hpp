// Which back end, and which GPU, does a task.
#pragma once

#include "backends/gpu.hpp"

namespace snipe {

/// What a task is for.
struct Use {
  const Trials* trials = nullptr;       ///< Those of a sweep; or null for a caller's samples.
  const void* device_memory = nullptr;  ///< An array of the caller's, if it is on a GPU.
  int processes = 1;                    ///< Those that share out the trials.
  int rank_on_node = -1;                ///< Within a team of several processes.
  int processes_on_node = 1;
};

/// Settles the task's back end and device, and returns its provider. A GPU must first pass the
/// known-answer check. If it does not, a named back end throws, and `automatic` takes the CPU.
const Provider& choose_backend(Task& task, const Use& use = {});

/// An estimate of how many of the host's cores would do the task as fast as this GPU.
double cores_worth(const Task& task, const Use& use, const GpuFacts& gpu, TeamShape team);

}  // namespace snipe
