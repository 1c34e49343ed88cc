// Counts what emulated GPU threads do, through the hooks of Clang's
// -fsanitize-coverage=trace-pc,trace-loads,trace-stores. A step is a basic block, a load or a
// store.
#pragma once

#include <cstdint>
#include <map>
#include <unordered_map>
#include <vector>

#include "cuda/grid.hpp"

namespace emulator {

/// Of all launches of one kernel.
struct Counts {
  Grid grid{};  ///< The latest.
  double launches = 0;
  /// In each launch, the longest of any team: the sum, over the stretches between barriers, of the
  /// busiest thread's steps.
  double path = 0;
  double steps = 0;
  double lane_steps = 0;  ///< 32 for each step of a warp's busiest lane.
  /// Of global memory, 32 bytes each. The lanes of a warp that come to one load or store for the
  /// k-th time in a stretch make one request. Nothing is cached from one request to the next.
  double sectors = 0;
  double filled_sectors = 0;  ///< What the same requests would touch if their data were packed.
  /// The most addresses in global memory that one thread touched in a launch.
  std::size_t places = 0;
};

class Counter final : public Observer {
 public:
  std::map<const void*, Counts> by_kernel;

  void step() { ++steps_[thread_]; }
  void access(const void* address, unsigned bytes, const void* instruction);

  void begin_launch(const Grid& grid) override;
  void begin_threads(unsigned count) override;
  void resume(unsigned thread) override;
  void warp_stops(unsigned warp) override;
  void warps_meet(unsigned first, unsigned count) override;
  void end_threads() override;
  void end_launch() override;

 private:
  struct Instruction {
    unsigned bytes = 0;
    unsigned visits[32] = {};
    std::vector<std::vector<std::uintptr_t>> requests;
  };

  Counts* counts_ = nullptr;
  unsigned thread_ = 0;
  double longest_ = 0;
  std::vector<double> steps_;  ///< Each thread's, in this stretch.
  std::vector<double> paths_;  ///< Each warp's.
  std::vector<std::vector<std::uintptr_t>> touched_;
  std::unordered_map<const void*, Instruction> instructions_;
};

}  // namespace emulator
