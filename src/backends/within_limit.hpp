// The check that all dense samples pass.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstring>

#include "snipe/options.hpp"

namespace snipe {

/// Whether consecutive values are all NaN or within the limit. Without a branch for each, this
/// keeps up with memory.
template <class T>
bool are_within(const T* values, Index count, double largest) {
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
    }
  }
  double peak = 0;
  for (Index k = 0; k < line; ++k)
    peak = std::max<double>({peak, -low[k / lanes][k % lanes], high[k / lanes][k % lanes]});
  for (; i < count; ++i) peak = std::max<double>(peak, std::abs(values[i]));
  return peak <= largest;
}

}  // namespace snipe
