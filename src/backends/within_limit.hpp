// The check that all dense samples pass.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstring>

#include "snipe/options.hpp"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

namespace snipe {

#ifdef __SSE2__
inline void store_past_cache(void* to, const void* from) {
  _mm_stream_si128(static_cast<__m128i*>(to), _mm_loadu_si128(static_cast<const __m128i*>(from)));
}
inline void end_copies() { _mm_sfence(); }
#else
inline void store_past_cache(void* to, const void* from) { std::memcpy(to, from, 16); }
inline void end_copies() {}
#endif

/// Whether consecutive values are all NaN or within the limit. Without a branch for each, this
/// keeps up with memory. With `Copies` it also writes them to `copy`, which is aligned to 16 bytes,
/// past the cache; `end_copies` must follow.
template <bool Copies = false, class T>
bool are_within(const T* values, Index count, double largest, T* copy = nullptr) {
  using Lanes [[gnu::vector_size(16)]] = T;
  constexpr Index lanes = sizeof(Lanes) / sizeof(T);
  constexpr Index line = 4 * lanes;
  Lanes low[4] = {};
  Lanes high[4] = {};
  Index i = 0;
  for (; i + line <= count; i += line) {
    __builtin_prefetch(values + std::min(i + 32 * line, count - 1));
#pragma GCC unroll 4
    for (int k = 0; k < 4; ++k) {
      Lanes x;
      std::memcpy(&x, values + i + k * lanes, sizeof x);
      low[k] = low[k] > x ? x : low[k];
      high[k] = high[k] < x ? x : high[k];
      if constexpr (Copies) store_past_cache(copy + i + k * lanes, &x);
    }
  }
  if constexpr (Copies) std::copy(values + i, values + count, copy + i);
  double peak = 0;
  for (Index k = 0; k < line; ++k)
    peak = std::max<double>({peak, -low[k / lanes][k % lanes], high[k / lanes][k % lanes]});
  for (; i < count; ++i) peak = std::max<double>(peak, std::abs(values[i]));
  return peak <= largest;
}

}  // namespace snipe
