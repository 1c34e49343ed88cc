// The team of a GPU: a warp, a thread block, or a cooperative grid, as the launch says. It has the
// verbs of `Solo`, and two more for the kernels that have a version of their own here.
#pragma once

#include "cuda/work.hpp"

#ifdef __CUDACC__
#include <cooperative_groups.h>

#define SNIPE_WORK const __grid_constant__ snipe::cuda::Work

__device__ __forceinline__ char* shared_memory() {
  extern __shared__ __align__(16) char dynamic_shared[];
  return dynamic_shared;
}
#endif

// Two thread blocks of the largest size share a multiprocessor's 65,536 registers: 128 each.
#define SNIPE_GLOBAL __global__ __launch_bounds__(snipe::cuda::largest_block, 2) void

namespace snipe::SNIPE_TARGET {

using cuda::warp_size;

struct Team {
  static constexpr bool alone = false;
  static constexpr unsigned whole_warp = 0xffffffffU;

  struct Share {
    Index first;
    Index stride;
  };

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

    template <class Value>
    SNIPE_INLINE Value* take_fast(Index count) {
      constexpr Index words = sizeof(Value) / 4;
      if (count > (end - next) / words) return nullptr;
      auto* const taken = reinterpret_cast<Value*>(shared_memory() + 4 * next);
      next += count * words;
      return taken;
    }
  };

  SNIPE_INLINE static Index rank() { return blockIdx.y * blockDim.x + threadIdx.x; }
  SNIPE_INLINE static Index size() { return gridDim.y * blockDim.x; }

  /// The first thing in shared memory is the address at which warps exchange their sums.
  SNIPE_INLINE static double*& exchange() { return *reinterpret_cast<double**>(shared_memory()); }

  SNIPE_INLINE static void sync() {
    if (blockDim.x == warp_size) {
      __syncwarp();
    } else {
      sync_warps();
    }
  }

  template <class Body>
  SNIPE_INLINE static void each(Index count, Body body) {
    sync();
    SNIPE_FOR (Index i = rank(); i < count; i += size()) body(i);
    sync();
  }

  /// Neighbouring members take neighbouring columns.
  template <class Body>
  SNIPE_INLINE static void each(Index rows, Index cols, Body body) {
    each(rows * cols,
         [&](unsigned k) SNIPE_INLINE_LAMBDA { body(Index(k / cols), Index(k % cols)); });
  }

  template <class Body>
  SNIPE_INLINE static void split(Index items, Index length, Body body) {
    const Seat seat = seat_for(items, length, 1);
    sync();
    SNIPE_FOR (Index item = seat.item; item < items; item += seat.groups)
      body(item, Share{seat.part, seat.parts});
    sync();
  }

  template <class Value, class Join>
  SNIPE_KERNEL static Value reduce(Value own, Join join) {
    own = across_warp(own, join);
    if (size() == warp_size) return own;
    if (lane() == 0) exchange()[rank() / warp_size] = own;
    sync();
    own = 0;
    SNIPE_FOR (Index warp = lane(); warp < size() / warp_size; warp += warp_size)
      own = join(own, static_cast<Value>(exchange()[warp]));
    sync();
    return across_warp(own, join);
  }

  /// For each item, one member calls finish(item, the sum of partial(item, share) over its shares).
  /// The sums are tiles.
  template <class Partial, class Finish>
  SNIPE_INLINE static void sums(Index items, Index length, Partial partial, Finish finish) {
    using Sum = decltype(partial(0, Share{}));
    const Seat seat = seat_for(items, length, 1);
    sync();
    SNIPE_FOR (Index first = 0; first < items; first += seat.groups) {
      const Index item = first + seat.item;
      Sum sum = item < items ? partial(item, Share{seat.part, seat.parts}) : Sum::zero();
      if (seat.parts > 1) sum = add_parts(sum, seat.part, seat.parts);
      if (item < items && seat.part == 0) finish(item, sum);
    }
    sync();
  }

  /// A running sum over the candidates of each item. Calls emit(item, k, the amounts before k,
  /// found) with found = find(item, k), which has an `amount`; then one member calls finish(item,
  /// all amounts). Items may differ in their candidates only if each has a `Whole` warp.
  template <bool Whole, class Candidates, class Find, class Emit, class Finish>
  SNIPE_INLINE static void scan(Index items, Index length, Candidates candidates, Find find,
                                Emit emit, Finish finish) {
    using Found = decltype(find(0, 0));
    const Seat seat = seat_for(items, length, Whole ? warp_size : 1);
    const Index width = min(seat.parts, warp_size);
    const Index warps = seat.parts / width;
    sync();
    SNIPE_FOR (Index first = 0; first < items; first += seat.groups) {
      const Index item = first + seat.item;
      const Index count = candidates(min(item, items - 1));
      const Index stretch = (count + warps - 1) / warps;  // each warp's candidates are consecutive
      const Index begin = seat.part / width * stretch;
      const Index end = item < items ? min(begin + stretch, count) : 0;
      Index before = 0;
      if (warps > 1) {
        SNIPE_FOR (Index k = begin + lane(); k < end; k += width) before += find(item, k).amount;
        before = sum_of_earlier_warps(before, seat.part / width);
      }
      SNIPE_FOR (Index k = begin + seat.part % width; k - seat.part % width < begin + stretch;
                 k += width) {
        const Found found = k < end ? find(item, k) : Found{};
        const Prefix prefix = prefix_of(found.amount, seat.part % width, width);
        if (k < end) emit(item, k, before + prefix.before, found);
        before += prefix.total;
      }
      if (item < items && seat.part == seat.parts - 1) finish(item, before);
    }
    sync();
  }

 private:
  /// A member is number `part` of the `parts` that share an item. `groups` items go at a time.
  struct Seat {
    Index item;
    Index part;
    Index parts;
    Index groups;
  };

  struct Prefix {
    Index before;
    Index total;
  };

  SNIPE_INLINE static Index lane() { return threadIdx.x % warp_size; }

  SNIPE_KERNEL static void sync_warps() {
    if (gridDim.y == 1) {
      __syncthreads();
    } else {
      cooperative_groups::this_grid().sync();
    }
  }

  /// An item gets some lanes of one warp, or whole warps, and each of them four steps or more.
  SNIPE_KERNEL static Seat seat_for(Index items, Index length, Index fewest) {
    const Index warp = rank() / warp_size;
    const Index warps = size() / warp_size;
    const Index most = max(length / 4, 1);
    items = max(items, 1);
    if (const Index each = min(warps / items, most / warp_size); each > 1)
      return {warp / each, warp % each * warp_size + lane(), each * warp_size, items};
    const Index parts = max(min(warp_size / ((items + warps - 1) / warps), most), fewest);
    const Index groups = warp_size / parts;
    return {lane() / parts < groups ? warp * groups + lane() / parts : items, lane() % parts, parts,
            warps * groups};
  }

  template <class Value, class Join>
  SNIPE_INLINE static Value across_warp(Value own, Join join) {
    SNIPE_UNROLLED_FOR (int apart = warp_size / 2; apart > 0; apart /= 2)
      own = join(own, static_cast<Value>(__shfl_xor_sync(whole_warp, own, apart)));
    return own;
  }

  SNIPE_INLINE static bool across_warp(bool own, Either /*join*/) {
    return __ballot_sync(whole_warp, own) != 0;
  }

  /// Part 0 gets the sum.
  template <class Value, int Size>
  SNIPE_KERNEL static Tile<Value, Size> add_parts(Tile<Value, Size> own, Index part, Index parts) {
    static_assert(Size <= cuda::exchange_width);
    Value sum[Size];
    own.store(sum, 1);
    const auto add_lanes = [&](Index place, Index width) SNIPE_INLINE_LAMBDA {
      SNIPE_FOR (Index apart = 1; apart < width; apart *= 2) {
        SNIPE_UNROLLED_FOR (int k = 0; k < Size; ++k) {
          const Value other = __shfl_down_sync(whole_warp, sum[k], apart);
          sum[k] += place + apart < width ? other : 0;
        }
      }
    };
    add_lanes(part % warp_size, min(parts, warp_size));
    if (parts > warp_size) {
      double* const first = exchange() + rank() / warp_size * Size;
      SNIPE_UNROLLED_FOR (int k = 0; k < Size; ++k) {
        if (lane() == 0) first[k] = sum[k];
        sum[k] = 0;
      }
      sync();
      const Index warps = part < warp_size ? min(parts, size() - rank() + lane()) / warp_size : 0;
      SNIPE_FOR (Index warp = lane(); warp < warps; warp += warp_size) {
        SNIPE_UNROLLED_FOR (int k = 0; k < Size; ++k)
          sum[k] += static_cast<Value>(first[warp * Size + k]);
      }
      add_lanes(lane(), warp_size);
    }
    return Tile<Value, Size>::load(sum, 1);
  }

  /// Over the `earlier` warps before this one.
  SNIPE_KERNEL static Index sum_of_earlier_warps(Index own, Index earlier) {
    double* const mine = exchange() + rank() / warp_size;
    own = across_warp(own, Plus{});
    if (lane() == 0) *mine = own;
    sync();
    own = 0;
    SNIPE_FOR (Index k = lane(); k < earlier; k += warp_size)
      own += static_cast<Index>(mine[-1 - k]);
    return across_warp(own, Plus{});
  }

  /// Among `width` neighbouring lanes, of which this is number `place`.
  SNIPE_INLINE static Prefix prefix_of(Index amount, Index place, Index width) {
    Index sum = amount;
    SNIPE_FOR (Index apart = 1; apart < width; apart *= 2) {
      const Index other = __shfl_up_sync(whole_warp, sum, apart);
      sum += place >= apart ? other : 0;
    }
    return {sum - amount, __shfl_sync(whole_warp, sum, lane() - place + width - 1)};
  }

  /// Amounts of 0 or 1, in a whole warp.
  SNIPE_INLINE static Prefix prefix_of(bool amount, Index place, Index /*width*/) {
    const unsigned votes = __ballot_sync(whole_warp, amount);
    return {__popc(votes & ((1U << place) - 1)), __popc(votes)};
  }
};

}  // namespace snipe::SNIPE_TARGET
