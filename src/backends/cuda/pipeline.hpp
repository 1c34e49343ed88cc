// One block of the `cuda` back end, for all trackers of a chunk:
// our Gram kernel → cuBLAS batched LU → our fill kernel → cuBLAS batched QR → cuSOLVER gesvdj → our
// accept kernel.
#pragma once

#include "backends/cuda/teams.hpp"

namespace snipe::cuda {

class Pipeline {
 public:
  virtual ~Pipeline() = default;
  virtual void step(Work work) = 0;
};

/// With buffers for `capacity` trackers, on the current device.
std::unique_ptr<Pipeline> make_pipeline(const Task& task, const Queue& queue, const Teams& teams,
                                        Index capacity);

double pipeline_bytes_per_tracker(const Task& task);

}  // namespace snipe::cuda
