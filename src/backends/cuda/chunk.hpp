// Runs as many trackers at a time as the device has room for, on either CUDA back end.
#pragma once

#include "backends/cuda/pipeline.hpp"

namespace snipe::cuda {

class Chunk {
 public:
  /// `reserved` is the scratch of each trial, and `more_bytes` what else the caller needs for each.
  Chunk(const Task& task, Index reserved, Index more_bytes);
  Chunk(const Chunk&) = delete;
  Chunk& operator=(const Chunk&) = delete;
  ~Chunk() = default;

  [[nodiscard]] const Queue& queue() const { return queue_; }
  [[nodiscard]] Index capacity() const { return capacity_; }
  [[nodiscard]] const Footprint& sizes() const { return sizes_; }
  /// Of all that a chunk's trackers keep between calls.
  [[nodiscard]] Index bytes() const;
  /// The trackers whose tallies, states and windows are at `memory`.
  [[nodiscard]] Group group(std::byte* memory, Index first, Index count) const;

  /// Takes samples in device memory, or flushes if there are none. Returns the new clock.
  Clock feed(const Group& group, Clock clock, const Samples* samples);
  /// From states of all zeros.
  void run_trials(const Group& group, const Trials& trials, double* records);

 private:
  Clock run(const Group& group, Work& work);

  Task task_;
  Queue queue_;
  Footprint sizes_;
  Index reserved_;
  Index capacity_ = 0;
  Buffer scratch_;
  std::unique_ptr<Pipeline> pipeline_;  ///< Null for cuda-fused.
};

}  // namespace snipe::cuda
