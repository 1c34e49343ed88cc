// The team of a GPU: a warp or a thread block, as the launch says; or, in the kernels of grid.cu,
// also a cooperative grid. It has the verbs of `Solo`, and a few more for the kernels that have a
// version of their own here.
#pragma once

#include "cuda/near_memory.cuh"
#include "cuda/quotient.cuh"
#include "cuda/warp.cuh"

#ifdef __CUDACC__
#include <cooperative_groups.h>

#define SNIPE_WORK const __grid_constant__ snipe::cuda::Work
#endif

// For a kernel of which this many threads are to share a multiprocessor's 65,536 registers.
#define SNIPE_GLOBAL_FOR(threads) __global__ __launch_bounds__(threads, 1) void
#define SNIPE_GLOBAL SNIPE_GLOBAL_FOR(2 * snipe::cuda::largest_block)

namespace snipe::SNIPE_TARGET {

struct Team : NearMemory, private Warp {
  static constexpr bool alone = false;
#ifdef SNIPE_GRID
  static constexpr bool spans_blocks = true;
#else
  static constexpr bool spans_blocks = false;
#endif
  static constexpr bool has_near_memory = !spans_blocks;
  /// A member is worth giving to an item for this many of its steps.
  static constexpr Index least_steps = 4;

  struct Share {
    Index first;
    Index stride;
  };

  SNIPE_INLINE static Index rank() {
    return (spans_blocks ? blockIdx.y * blockDim.x : 0) + threadIdx.x;
  }
  SNIPE_INLINE static Index size() { return (spans_blocks ? gridDim.y : 1) * blockDim.x; }

  /// a / b, where a is at most the team's size; or b is, and a at most nine times that.
  SNIPE_INLINE static Index quotient(Index a, Index b) {
    return spans_blocks ? a / max(b, 1) : small_quotient(a, b);
  }

  /// The first thing in shared memory is the address at which warps exchange their sums.
  SNIPE_INLINE static double* exchange() {
    double* const place = *reinterpret_cast<double**>(shared_memory());
    return spans_blocks ? place : near(place);
  }

  SNIPE_INLINE static void sync() {
    if constexpr (spans_blocks) {
      sync_grid();
    } else {
      __syncthreads();
    }
  }

  template <class Body>
  SNIPE_INLINE static void each(Index count, Body body) {
    sync();
    SNIPE_FOR (Index i = rank(); i < count; i += size()) body(i);
    sync();
  }

  template <int Count, class Body>
  SNIPE_INLINE static void each(Width<Count> /*count*/, Body body) {
    if constexpr (Count > warp_size) {
      each(Index{Count}, body);
    } else {
      sync();
      if (rank() < Count) body(rank());
      sync();
    }
  }

  template <int Rows, int Cols, class Body>
  SNIPE_INLINE static void each(Width<Rows> /*rows*/, Width<Cols> /*cols*/, Body body) {
    each(Width<Rows * Cols>{},
         [&](unsigned k) SNIPE_INLINE_LAMBDA { body(Index(k / Cols), Index(k % Cols)); });
  }

  /// Neighbouring members take neighbouring columns.
  template <class Body>
  SNIPE_INLINE static void each(Index rows, Index cols, Body body) {
    const Index down = quotient(size(), cols);
    const Index along = size() - down * cols;
    Index i = cols > 0 ? quotient(rank(), cols) : rows;
    sync();
    SNIPE_FOR (Index j = rank() - i * cols; i < rows;) {
      body(i, j);
      const bool wraps = j + along >= cols;
      i += down + (wraps ? 1 : 0);
      j += along - (wraps ? cols : 0);
    }
    sync();
  }

  template <class Body>
  SNIPE_INLINE static void split(Index items, Index length, Body body) {
    const Seat seat = seat_for(items, length, 1);
    sync();
    SNIPE_FOR (Index item = seat.item; item < items; item += seat.groups)
      body(item, Share{seat.part, seat.parts});
    sync();
  }

  /// The members that `split`, `sums` and `scan` give to each item.
  SNIPE_INLINE static Index parts_for(Index items, Index length) {
    return seat_for(items, length, 1).parts;
  }

  template <class Value, class Join>
  SNIPE_INLINE static Value reduce(Value own, Join join) {
    own = across_warp(own, join);
    return size() == warp_size ? own : across_warps(own, join);
  }

  /// `reduce` for several sums at once.
  template <class Value, int Size>
  SNIPE_INLINE static void add_up(Value (&own)[Size]) {
    SNIPE_UNROLLED_FOR (int k = 0; k < Size; ++k) own[k] = across_warp(own[k], Plus{});
    if (size() == warp_size) return;
    SNIPE_UNROLLED_FOR (int k = 0; k < Size; ++k) own[k] = across_warps(own[k], Plus{});
  }

  /// For each item, partial(item, share, sum) adds a share's terms to `Size` sums, and one member
  /// calls finish(item, sum) with those of all shares.
  template <class Value, int Size, class Partial, class Finish>
  SNIPE_INLINE static void sums(Index items, Index length, Partial partial, Finish finish) {
    constexpr bool exchanges = Size <= cuda::exchange_width;  // or else an item stays in one warp
    const Seat seat = seat_for(items, exchanges ? length : min(length, least_steps * warp_size), 1);
    sync();
    SNIPE_FOR (Index first = 0; first < items; first += seat.groups) {
      const Index item = first + seat.item;
      Value sum[Size] = {};
      if (item < items) partial(item, Share{seat.part, seat.parts}, sum);
      Index width = min(seat.parts, warp_size);
      if constexpr (!exchanges) {
        // Unless nvcc knows that all lanes shuffle together, it copies each of the many sums twice.
        sync();
        width = __shfl_sync(whole_warp, width, 0);
      }
      add_lanes(sum, seat.part % unsigned{warp_size}, width);
      if constexpr (exchanges) {
        if (seat.parts > warp_size)
          add_warps(Tile<Value, Size>::load(sum, 1), seat.part, seat.parts).store(sum, 1);
      }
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
    const Index warps = seat.parts / unsigned{warp_size};
    const Index warp = seat.part / unsigned{warp_size};
    const Index place = seat.part % unsigned{warp_size};
    sync();
    SNIPE_FOR (Index first = 0; first < items; first += seat.groups) {
      const Index item = first + seat.item;
      const Index count = candidates(min(item, items - 1));
      // Each warp's candidates are consecutive.
      const Index stretch = warps > 1 ? (count + warps - 1) / warps : count;
      const Index begin = warp * stretch;
      const Index end = item < items ? min(begin + stretch, count) : 0;
      Index before = 0;
      if (warps > 1) {
        SNIPE_FOR (Index k = begin + lane(); k < end; k += width) before += find(item, k).amount;
        before = sum_of_earlier_warps(before, warp);
      }
      SNIPE_FOR (Index k = begin + place; k - place < begin + stretch; k += width) {
        const Found found = k < end ? find(item, k) : Found{};
        const Prefix prefix = prefix_of(found.amount, place, width);
        if (k < end) emit(item, k, before + prefix.before, found);
        before += prefix.total;
      }
      if (item < items && seat.part == seat.parts - 1) finish(item, before);
    }
    sync();
  }

 private:
  /// A member is number `part` of the `parts` that share an item. `groups` items go at a time.
  template <class Number>
  struct SeatOf {
    Number item;
    Number part;
    Number parts;
    Number groups;
  };
  using Seat = SeatOf<Index>;
  using PackedSeat = SeatOf<std::int16_t>;

  SNIPE_KERNEL static void sync_grid() {
    if (gridDim.y == 1) {
      __syncthreads();
    } else {
      cooperative_groups::this_grid().sync();
    }
  }

  /// An item gets some lanes of one warp, or whole warps; and at least the `fewest`, 1 or a warp.
  SNIPE_INLINE static Seat seat_for(Index items, Index length, Index fewest) {
    if (spans_blocks) return seat_among_warps(items, length, fewest);
    if (size() > warp_size || fewest > 1) {
      const auto seat = same_bits<PackedSeat>(packed_seat(items, length, fewest));
      return {seat.item < 0 ? items : seat.item, seat.part, seat.parts, seat.groups};
    }
    const Index parts =
        max(min(small_quotient(warp_size, items), length / unsigned{least_steps}), 1);
    const Index item = small_quotient(rank(), parts);
    return {item, rank() - item * parts, parts, warp_size};
  }

  SNIPE_INLINE static Seat seat_among_warps(Index items, Index length, Index fewest) {
    const Index warp = rank() / unsigned{warp_size};
    const Index warps = size() / unsigned{warp_size};
    const Index most = max(length / unsigned{least_steps}, 1);
    const Index some = max(min(items, size()), 1);
    if (const Index each = min(quotient(warps, some), most / warp_size); each > 1) {
      const Index item = quotient(warp, each);
      return {item, (warp - item * each) * warp_size + lane(), each * warp_size, some};
    }
    const Index in_warp = quotient(some - 1, warps) + 1;
    const Index parts = max(min(small_quotient(warp_size, in_warp), most), fewest);
    const Index groups = small_quotient(warp_size, parts);
    const Index group = small_quotient(lane(), parts);
    return {group < groups ? warp * groups + group : items, lane() - group * parts, parts,
            warps * groups};
  }

  /// One copy serves all callers. They unpack it, so that its registers are free again.
  SNIPE_KERNEL static std::uint64_t packed_seat(Index items, Index length, Index fewest) {
    const Seat seat = seat_among_warps(items, length, fewest);
    using Short = std::int16_t;
    return same_bits<std::uint64_t>(PackedSeat{Short(seat.item < items ? seat.item : -1),
                                               Short(seat.part), Short(seat.parts),
                                               Short(seat.groups)});
  }

  /// Joins what each warp has joined.
  template <class Value, class Join>
  SNIPE_INLINE static Value across_warps(Value own, Join join) {
    using Held = std::conditional_t<std::is_same_v<Value, bool>, Index, Value>;
    auto* const all_warps = reinterpret_cast<Held*>(exchange());
    if (lane() == 0) all_warps[rank() / unsigned{warp_size}] = own;
    sync();
    own = 0;
    SNIPE_FOR (Index warp = spans_blocks ? lane() : 0; warp < size() / warp_size;
               warp += spans_blocks ? warp_size : 1)
      own = join(own, static_cast<Value>(all_warps[warp]));
    sync();
    return spans_blocks ? across_warp(own, join) : own;
  }

  /// Part 0 gets the sum of those that each of the item's warps has in its first lane.
  template <class Value, int Size>
  SNIPE_KERNEL static Tile<Value, Size> add_warps(Tile<Value, Size> own, Index part, Index parts) {
    Value* const first = reinterpret_cast<Value*>(exchange()) + rank() / warp_size * Size;
    if (lane() == 0) own.store(first, 1);
    sync();
    Value sum[Size] = {};
    const Index warps = part < warp_size ? min(parts, size() - rank() + lane()) / warp_size : 0;
    SNIPE_FOR (Index warp = lane(); warp < warps; warp += warp_size) {
      SNIPE_UNROLLED_FOR (int k = 0; k < Size; ++k) sum[k] += first[warp * Size + k];
    }
    add_lanes(sum, lane(), min(parts / warp_size, warp_size));
    return Tile<Value, Size>::load(sum, 1);
  }

  /// Over the `earlier` warps before this one.
  SNIPE_KERNEL static Index sum_of_earlier_warps(Index own, Index earlier) {
    Index* const mine = reinterpret_cast<Index*>(exchange()) + rank() / warp_size;
    own = across_warp(own, Plus{});
    if (lane() == 0) *mine = own;
    sync();
    own = 0;
    SNIPE_FOR (Index k = lane(); k < earlier; k += warp_size) own += mine[-1 - k];
    return across_warp(own, Plus{});
  }
};

}  // namespace snipe::SNIPE_TARGET
