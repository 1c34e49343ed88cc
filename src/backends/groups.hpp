// The memory of trackers on the CPU.
#pragma once

#include "backends/backend.hpp"
#include "backends/host_memory.hpp"

namespace snipe {

/// That of `groups` groups, and the scratch of each thread.
class Groups {
 public:
  /// `trials` is the data of a sweep, or null. So is `slice`, for whole trackers.
  Groups(const Task& task, const EntryPoints& kernels, Index groups, Index threads,
         const DataModel* trials, const Slice* slice = nullptr);

  /// The group at that place, for the trackers from `first` up to at most `end`.
  [[nodiscard]] Group group(Index place, Index thread, Index first, Index end);
  void clear(const Group& group) const;

  [[nodiscard]] double bytes() const { return bytes_; }
  [[nodiscard]] Index state_size() const { return sizes_.state; }
  [[nodiscard]] const Tally& tally(Index tracker) const { return tallies_[tracker]; }
  [[nodiscard]] Lane state(Index tracker) const { return lane_at(tracker, 0); }
  [[nodiscard]] SparseRows window(Index tracker, Index rows) const;
  void restore(Index tracker, const Tally& tally, std::span<const double> state,
               const SparseRows& window);

 private:
  [[nodiscard]] double checked_bytes(Index groups, Index scratches) const;
  [[nodiscard]] std::byte* memory_of(Index group) const;
  [[nodiscard]] std::int32_t* features_of(Index group) const;
  [[nodiscard]] Lane lane_at(Index tracker, Index offset) const;

  Index features_;
  Index lanes_;
  Precision precision_;
  Footprint sizes_;
  Index state_bytes_;
  Index window_bytes_;
  Index group_bytes_;
  Index scratch_bytes_;
  double bytes_;
  HostMemory memory_;
  std::vector<HostMemory> scratch_;
  std::vector<Tally> tallies_;
};

}  // namespace snipe
