// Carries samples from the host through two pinned buffers, so that the host packs one while the
// device copies and uses the other.
#pragma once

#include "backends/cuda/device.hpp"

namespace snipe::cuda {

class Upload {
 public:
  Upload(const Queue& queue, Index trackers, Index features);

  /// Enqueues as many samples, from number `first` on, as a buffer holds. They are dense, for
  /// trackers that count from 0, and valid for what is enqueued before the next call.
  Samples send(const Samples& samples, Index first, Index first_tracker, Index trackers);

 private:
  struct Pinned {
    std::shared_ptr<void> memory;  ///< Freeing it waits for its copy.
    std::shared_ptr<CUevent_st> copied;
  };

  const Queue& queue_;
  Index features_;
  Index most_samples_;
  Buffer device_;
  Pinned pinned_[2];
  int turn_ = 0;
};

}  // namespace snipe::cuda
