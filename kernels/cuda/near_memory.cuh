// A team's shared memory, as arenas and views see it.
#pragma once

#include "common/value.hpp"

#ifdef __CUDACC__
__device__ __forceinline__ char* shared_memory() {
  extern __shared__ __align__(16) char dynamic_shared[];
  return dynamic_shared;
}
#endif

namespace snipe::SNIPE_TARGET {

struct NearMemory {
  /// How far an arena has been cut. Whatever still fits comes from a stretch of shared memory,
  /// which is counted in words of four bytes.
  struct Cursor {
    Index used = 0;
    std::uint16_t next = 0;
    std::uint16_t end = 0;

    /// The values of the stretch from `first` on, if that lies in it.
    template <class Value>
    SNIPE_INLINE Index fast_count(const Value* first) const {
      const auto start = reinterpret_cast<std::uintptr_t>(shared_memory());
      const std::uintptr_t at = reinterpret_cast<std::uintptr_t>(first) - start;
      return at < 4U * end ? (4U * end - at) / sizeof(Value) : 0;
    }

    /// To 16 bytes, which one instruction can load.
    SNIPE_INLINE void align() { next = (next + 3U) & ~3U; }

    template <class Value>
    SNIPE_INLINE bool has_room(Index count) const {
      return count <= (end - next) / Index{sizeof(Value) / 4};
    }

    template <class Value>
    SNIPE_INLINE Value* take_fast(Index count) {
      if (!has_room<Value>(count)) return nullptr;
      auto* const taken = reinterpret_cast<Value*>(shared_memory() + 4 * next);
      next += count * (sizeof(Value) / 4);
      return taken;
    }

    /// For a caller that has made sure of the room.
    template <class Value>
    SNIPE_INLINE Value* take_near(Index count) {
#ifdef SNIPE_CHECKS_BOUNDS
      if (!has_room<Value>(count)) __builtin_trap();
#endif
      auto* const taken = reinterpret_cast<Value*>(shared_memory() + 4 * next);
      next += (count * sizeof(Value) + 15) / 16 * 4;
      return taken;
    }
  };

  SNIPE_INLINE static bool is_near(const void* place) { return __isShared(place) != 0; }

  /// The same place in shared memory, which the compiler then reaches by 32-bit addresses.
  template <class Value>
  SNIPE_INLINE static Value* near(Value* place) {
#ifdef __CUDA_ARCH__
    auto address = static_cast<std::uint32_t>(__cvta_generic_to_shared(place));
    asm("" : "+r"(address));  // or nvcc would cancel the two conversions
    place = static_cast<Value*>(__cvta_shared_to_generic(address));
#elif defined(SNIPE_CHECKS_BOUNDS)
    if (!is_near(place)) __builtin_trap();
#endif
    return place;
  }
};

}  // namespace snipe::SNIPE_TARGET
