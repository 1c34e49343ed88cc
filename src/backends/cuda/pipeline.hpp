// The libraries' part of a block of the `cuda` back end, for all trackers of a chunk:
// our Gram systems → cuBLAS batched LU → our fill → cuSOLVER gesvdj → our accept.
#pragma once

#include "backends/cuda/teams.hpp"

namespace snipe::cuda {

class Pipeline {
 public:
  virtual ~Pipeline() = default;
  [[nodiscard]] virtual LibraryBuffers buffers() const = 0;
  /// For the block at the work's progress, whose Gram systems are in the buffers.
  virtual void solve_and_decompose(Work work) = 0;
};

/// With buffers for `capacity` trackers, on the current device.
std::unique_ptr<Pipeline> make_pipeline(const Task& task, const Queue& queue, const Teams& teams,
                                        Index capacity);

double pipeline_bytes_per_tracker(const Task& task);

}  // namespace snipe::cuda
