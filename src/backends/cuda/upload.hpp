// Carries samples from the host to the device as they are, a piece at a time. Two pairs of buffers
// and a stream of its own let one piece be gathered and copied while the device works on another.
#pragma once

#include <functional>

#include "backends/backend.hpp"
#include "backends/cuda/device.hpp"

namespace snipe::cuda {

/// Some of the samples of some of the trackers.
struct Piece {
  Index first_tracker;
  Index trackers;
  Index first_sample;
  Index samples;
};

class Upload {
 public:
  /// Gets each piece, and its samples on the device, which count from 0. Only enqueues.
  using Use = std::function<void(const Piece&, const Samples&)>;

  Upload(const Queue& queue, const Task& task);

  /// Covers all samples of `count` trackers with pieces, each tracker's in order. The caller's
  /// memory has been read when it returns. Throws std::domain_error at a dense value
  /// that is too large.
  void send(const Samples& samples, Index first_tracker, Index count, const Use& use);

 private:
  struct Slot {
    Buffer pinned;
    Buffer device;
    Event copied;
    Event used;
  };

  [[nodiscard]] Index bytes_of_tracker(const Samples& samples, Index tracker,
                                       const Piece& piece) const;
  Samples copy_dense(const Samples& samples, const Piece& piece, Index bytes, Slot& slot);
  Samples copy_sparse(const Samples& samples, const Piece& piece, Index bytes, Slot& slot);
  [[nodiscard]] std::byte* staging(Slot& slot) const;

  const Queue& queue_;
  Queue copies_;
  Index features_;
  Index block_;
  double largest_;
  Index most_bytes_;
  Slot slots_[2];
  bool reads_callers_memory_ = false;
};

}  // namespace snipe::cuda
