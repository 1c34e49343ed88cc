// Included ahead of each .cu file, so that a host compiler takes the kernels unchanged.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>

#include "cuda/threads.hpp"

namespace emulator {

inline int lane() { return static_cast<int>(place.thread.x % 32); }

template <class T>
T shuffle(Meeting kind, unsigned lanes, T value, int source) {
  std::uint64_t word = 0;
  std::memcpy(&word, &value, sizeof value);
  word = meet(kind, lanes, word, source);
  std::memcpy(&value, &word, sizeof value);
  return value;
}

}  // namespace emulator

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming)
#define __global__
#define __device__
#define __host__
#define __constant__
#define __launch_bounds__(...)
#define SNIPE_WORK const snipe::cuda::Work&

inline const emulator::Coordinates& threadIdx = emulator::place.thread;
inline const emulator::Coordinates& blockIdx = emulator::place.block;
inline const emulator::Coordinates& blockDim = emulator::place.block_shape;
inline const emulator::Coordinates& gridDim = emulator::place.grid_shape;

// clang-format off
inline char* shared_memory() { return emulator::place.shared; }
inline bool __isShared(const void* at) { return reinterpret_cast<std::uintptr_t>(at) - reinterpret_cast<std::uintptr_t>(shared_memory()) <= emulator::place.shared_bytes; }
inline void __syncthreads() { meet(emulator::Meeting::block); }
template <class T> T __shfl_sync(unsigned lanes, T x, int from) { return shuffle(emulator::Meeting::shuffle, lanes, x, from & 31); }
template <class T> T __shfl_xor_sync(unsigned lanes, T x, int bits) { return shuffle(emulator::Meeting::shuffle_xor, lanes, x, emulator::lane() ^ bits); }
template <class T> T __shfl_up_sync(unsigned lanes, T x, int by) { return shuffle(emulator::Meeting::shuffle_up, lanes, x, emulator::lane() - by); }
template <class T> T __shfl_down_sync(unsigned lanes, T x, int by) { return shuffle(emulator::Meeting::shuffle_down, lanes, x, emulator::lane() + by); }
inline unsigned __ballot_sync(unsigned lanes, bool vote) { return meet(emulator::Meeting::ballot, lanes, vote ? 1 : 0); }
inline float rsqrtf(float x) { return 1.001F / std::sqrt(x); }  // as rough as its callers allow
inline int __popc(unsigned bits) { return __builtin_popcount(bits); }
inline int __ffs(unsigned bits) { return __builtin_ffs(static_cast<int>(bits)); }
inline void atomicMin(unsigned long long* place, unsigned long long value) { *place = std::min(*place, value); }

namespace cooperative_groups {
struct grid_group { static void sync() { meet(emulator::Meeting::grid); } };
inline grid_group this_grid() { return {}; }
}
// clang-format on
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)
