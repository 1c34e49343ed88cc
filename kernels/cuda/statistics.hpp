#pragma once

#include "tracker/job.hpp"

namespace snipe::cuda {

/// Sorts values in host memory on the current device, and returns their moments.
Moments sort_and_sum(double* values, Index count);

}  // namespace snipe::cuda
