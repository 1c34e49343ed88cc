#pragma once

#include <cuda_runtime_api.h>

#include "tracker/job.hpp"

namespace snipe::cuda {

/// Sorts values on the current device, in the stream, and returns their moments.
Moments sort_and_sum(double* values, Index count, cudaStream_t stream);

}  // namespace snipe::cuda
