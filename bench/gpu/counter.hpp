// Counts what emulated GPU threads do, through the hooks of Clang's
// -fsanitize-coverage=trace-pc,trace-loads,trace-stores. A step is a basic block, a load or a
// store.
#pragma once

#include <cstdint>
#include <unordered_map>
#include <vector>

#include "cuda/grid.hpp"

namespace emulator {

/// Of all launches.
struct Counts {
  Grid grid{};  ///< The latest.
  /// In each launch, the longest of any team: the sum, over the stretches between barriers, of the
  /// busiest thread's steps.
  double path = 0;
  /// Of global memory, 32 bytes each. The lanes of a warp that come to one load or store for the
  /// k-th time in a stretch make one request. Nothing is cached from one request to the next.
  double sectors = 0;
};

class Counter final : public Observer {
 public:
  Counts counts;

  void step() { ++steps_[thread_]; }
  void access(const void* address, const void* instruction);

  void begin_launch(const Grid& grid) override;
  void begin_threads(unsigned count) override;
  void resume(unsigned thread) override;
  void warp_stops(unsigned warp) override;
  void warps_meet(unsigned first, unsigned count) override;
  void end_threads() override;
  void end_launch() override;

 private:
  struct Instruction {
    unsigned visits[32] = {};
    std::vector<std::vector<std::uintptr_t>> requests;
  };

  unsigned thread_ = 0;
  double longest_ = 0;
  std::vector<double> steps_;  ///< Each thread's, in this stretch.
  std::vector<double> paths_;  ///< Each warp's.
  std::unordered_map<const void*, Instruction> instructions_;
};

}  // namespace emulator
