// The size of each tracker's team, where its memory lies, and the launches that follow from that.
#pragma once

#include "backends/backend.hpp"
#include "backends/cuda/device.hpp"

namespace snipe::cuda {

/// For `cuda-fused` it depends on the options and the precision alone, so that no bit of a result
/// depends on the batch.
TeamShape team_shape(const Task& task, const Queue& queue);

class Teams {
 public:
  /// `data` is that of a sweep, or null.
  Teams(const Task& task, const DataModel* data, const Queue& queue);

  [[nodiscard]] const Placement& placement() const { return placement_; }
  [[nodiscard]] int multiprocessors() const { return multiprocessors_; }
  [[nodiscard]] int blocks() const { return blocks_; }
  /// The values of the state that a model holds. `placement().state` is padded.
  [[nodiscard]] Index state_size() const { return state_size_; }
  /// The group, from its tracker number `first` on.
  [[nodiscard]] Group from(Group group, Index first, Index count) const;

  /// Runs the method's kernel on each tracker of the work's group.
  void launch(Work work) const;
  /// Runs another, with only the views in shared memory.
  void launch_in_place(const Kernel& kernel, Work work) const;

 private:
  void place_in_global_memory(const Task& task, const DataModel* data);
  void launch(const Kernel& kernel, Work work, const SharedMemory& shared) const;

  const Queue& queue_;
  Index value_bytes_;
  int multiprocessors_;
  int threads_ = warp_size;
  int blocks_ = 1;
  Index state_size_ = 0;
  Kernel kernel_{};
  Placement placement_{};
  Buffer exchange_;
};

}  // namespace snipe::cuda
