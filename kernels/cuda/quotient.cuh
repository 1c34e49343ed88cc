// Division of small numbers. A GPU has no instruction for it, and takes about twenty.
#pragma once

#include "cuda/work.hpp"

namespace snipe::SNIPE_TARGET {

/// ⌈2²⁰ / b⌉, for each b up to one more than the largest thread block.
struct Reciprocals {
  static constexpr unsigned bits = 20;
  static constexpr unsigned last = cuda::largest_block + 1;
  unsigned of[last + 1] = {};

  constexpr Reciprocals() {
    for (unsigned b = 1; b <= last; ++b) of[b] = ((1U << bits) + b - 1) / b;
  }
};

__constant__ const Reciprocals reciprocals;

/// a / b, or 0 if b is 0. Either a is at most the largest thread block, or b is and a is below
/// 4000.
SNIPE_INLINE Index small_quotient(unsigned a, unsigned b) {
  return static_cast<Index>(a * reciprocals.of[min(b, Reciprocals::last)] >> Reciprocals::bits);
}

}  // namespace snipe::SNIPE_TARGET
