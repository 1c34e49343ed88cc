// A GPU made of stand-ins for the CUDA runtime, cuBLAS and cuSOLVER.
//
// They are stricter than the real ones. Work waits in a queue until something waits for it, so a
// missing wait shows. Pointers, extents and documented limits are checked, and a misuse aborts.
// New memory is NaN, and what a routine may destroy is destroyed.
#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <set>
#include <string>

namespace snipe::cuda {
struct Work;
}

namespace emulator {

struct Machine {
  bool reverses_threads = false;
  int shared_bytes = 232'448;  ///< The most for a thread block that asks.
  int multiprocessors = 4;
  bool runs_work = true;  ///< If not, only the host's share of a call is done.
  std::size_t memory = std::size_t{1} << 30U;
  int capability = 90;
  int devices = 2;
  int current_device = 0;
  void* stream = nullptr;  ///< The only one that work may go to.

  long failing_call = -1;        ///< The number of the call that reports a failure.
  bool fault_is_sticky = false;  ///< Then all later calls do too, as after a fault in a kernel.
  long failing_info = -1;        ///< The same for the calls whose `info` is on the host.
  long diverging_matrix = -1;    ///< In each batched SVD; its results look sound, but are wrong.
  long broken_system = -1;       ///< In each batched LU, likewise.
  bool solves_wrongly = false;   ///< And reports nothing.
  std::function<void(const snipe::cuda::Work&)> after_kernel = {};  ///< To spoil what it wrote.
  bool has_shut_down = false;  ///< As CUDA's libraries do when the process ends.

  long calls = 0;
  long infos = 0;
  std::map<std::string, long> calls_by_name = {};
  std::map<const void*, std::size_t> shared_limits = {};  ///< Of the kernels that have asked.
  std::set<int> contexts = {};                            ///< Devices on which one has been opened.
  std::size_t bytes_uploaded = 0;
  long open_objects = 0;  ///< Allocations, events and handles.
};

extern Machine machine;

// For the stand-ins.

/// Counts a call, and returns whether it is to fail.
bool fails(const char* name);
void require(bool holds, const char* rule);
void require_on_device(const void* pointer, std::size_t bytes);
void enqueue(void* stream, std::function<void()> work);
bool is_idle();
bool is_on_device(const void* pointer);

}  // namespace emulator

#define MAY_FAIL \
  if (fails(__func__)) return machine.fault_is_sticky ? cudaErrorIllegalAddress : cudaErrorUnknown
