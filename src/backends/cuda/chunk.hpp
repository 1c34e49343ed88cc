// Runs as many trackers at a time as the device has room for, on either CUDA back end.
#pragma once

#include "backends/cuda/pipeline.hpp"

namespace snipe::cuda {

/// All but `queue` need the device selected.
class Chunk {
 public:
  /// `trials` is null for a caller's samples. `more_bytes` is what else each tracker needs.
  Chunk(const Task& task, const Trials* trials, Index more_bytes);
  Chunk(const Chunk&) = delete;
  Chunk& operator=(const Chunk&) = delete;
  ~Chunk() = default;

  [[nodiscard]] const Queue& queue() const { return queue_; }
  [[nodiscard]] const Teams& teams() const { return teams_; }
  [[nodiscard]] Index capacity() const { return capacity_; }
  /// Of all that a chunk's trackers keep between calls.
  [[nodiscard]] Index bytes() const;
  /// The trackers whose tallies, states and windows are at `memory`.
  [[nodiscard]] Group group(std::byte* memory, Index first, Index count) const;

  /// Takes samples in device memory, or flushes if there are none. Returns the new clock.
  Clock feed(const Group& group, Clock clock, const Samples* samples);
  /// From states of all zeros. Ends early if the trials are stopped.
  void run_trials(const Group& group, const Trials& trials, double* records);

 private:
  Clock run(Work work);
  [[nodiscard]] bool is_stopped(const Trials& trials);

  Task task_;
  Queue queue_;
  Teams teams_;
  Index capacity_ = 0;
  Buffer scratch_;
  Event launched_[2];
  std::unique_ptr<Pipeline> pipeline_;  ///< Null for cuda-fused.
};

}  // namespace snipe::cuda
