// What the lanes of a warp do together. All 32 must take part. common/team.hpp includes this, after
// the joins that it uses.
#pragma once

#include "cuda/work.hpp"

namespace snipe::SNIPE_TARGET {

using cuda::warp_size;

struct Warp {
  static constexpr unsigned whole_warp = 0xffffffffU;

  struct Prefix {
    Index before;
    Index total;
  };

  SNIPE_INLINE static Index lane() { return threadIdx.x % warp_size; }

  template <class Value, class Join>
  SNIPE_INLINE static Value across_warp(Value own, Join join) {
    SNIPE_UNROLLED_FOR (int apart = warp_size / 2; apart > 0; apart /= 2)
      own = join(own, static_cast<Value>(__shfl_xor_sync(whole_warp, own, apart)));
    return own;
  }

#if __CUDA_ARCH__ >= 800
  SNIPE_INLINE static Index across_warp(Index own, Plus /*join*/) {
    return __reduce_add_sync(whole_warp, own);
  }
  SNIPE_INLINE static Index across_warp(Index own, Larger /*join*/) {
    return __reduce_max_sync(whole_warp, own);
  }
#endif

  SNIPE_INLINE static bool across_warp(bool own, Either /*join*/) {
    return __ballot_sync(whole_warp, own) != 0;
  }

  /// The first of `width` neighbouring lanes gets their sums. This is number `place`.
  template <class Value, int Size>
  SNIPE_INLINE static void add_lanes(Value (&sum)[Size], Index place, Index width) {
    SNIPE_FOR (Index apart = 1; apart < width; apart *= 2) {
      const bool is_inside = place + apart < width;
      SNIPE_UNROLLED_FOR (int k = 0; k < Size; ++k) {
        const Value other = __shfl_down_sync(whole_warp, sum[k], apart);
        if (is_inside) sum[k] += other;
      }
    }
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
