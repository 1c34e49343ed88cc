// Runs a kernel, with a fibre for each thread.
#pragma once

#include <functional>

#include "cuda/threads.hpp"

namespace emulator {

struct Grid {
  const void* kernel;
  Coordinates blocks;
  unsigned threads;
  std::size_t shared_bytes;
  bool cooperates;  ///< Whether all blocks run at once.
};

/// Told what the threads do, for counting. They are numbered among those that run at once.
class Observer {
 public:
  virtual ~Observer() = default;
  virtual void begin_launch(const Grid& grid) = 0;
  virtual void begin_threads(unsigned count) = 0;
  virtual void resume(unsigned thread) = 0;
  /// The lanes of a warp have all stopped.
  virtual void warp_stops(unsigned warp) = 0;
  /// These warps have all come to a barrier, or to their end.
  virtual void warps_meet(unsigned first, unsigned count) = 0;
  virtual void end_threads() = 0;
  virtual void end_launch() = 0;
};

extern Observer* observer;

void run_grid(const Grid& grid, const std::function<void()>& thread);

}  // namespace emulator
