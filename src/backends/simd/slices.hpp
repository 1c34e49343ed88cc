// Wide or split trackers, cut along their features: see kernels/common/slice.hpp. Either each
// thread has a slice of every tracker, or there is one slice and the threads share out the
// trackers.
#pragma once

#include <deque>

#include "backends/groups.hpp"
#include "backends/simd/exchange.hpp"

namespace snipe {

/// Whether a tracker sums in tiles, however many threads it has. Smaller ones may be faster in
/// packs, which must get the same bits.
bool is_wide(const Options& options);

class Slices {
 public:
  struct Part {
    FeatureRange range;  ///< Among this process's features; or the stand-in, if it has none.
    Groups groups;
  };

  /// Trials need memory only for those that run at a time.
  Slices(const Task& task, const EntryPoints& kernels, Index threads, const DataModel* trials);

  /// The threads that it was planned for, and those that it uses.
  [[nodiscard]] Index offered_threads() const { return offered_; }
  [[nodiscard]] Index threads() const { return std::ssize(workers_); }
  [[nodiscard]] std::vector<Part>& parts() { return parts_; }

  /// Calls work(part, slice, item, thread_group) for each part of each item. The threads of a group
  /// work on an item together. Returns false, with nothing done, if OpenMP gives too few threads.
  [[nodiscard]] bool run(Index items, FunctionRef<Part&, const Slice&, Index, Index> work);

 private:
  struct Worker {
    Exchange::Seat seat;
    std::vector<std::int32_t> bounds;
    Slice slice;
  };

  Index offered_;
  std::vector<Part> parts_;
  std::deque<Exchange> exchanges_;  ///< One for each group of threads.
  std::deque<Worker> workers_;      ///< One for each thread.
};

}  // namespace snipe
