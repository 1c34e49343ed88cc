// Passes over the values of a sparse sample, a register at a time.
#pragma once

#include "cpu/large_product.hpp"
#include "tracker/standardise.hpp"

namespace snipe::SNIPE_TARGET {

/// The last register overlaps the one before.
template <Scalar T>
SNIPE_INLINE T rescale(SparseSample<T> sample, T gain, Solo::Share share) {
  constexpr Index size = Pack<T>::size;
  if (sample.size < size) return rescale<SparseSample<T>, T, Solo::Share>(sample, gain, share);
  Pack<T> largest(0);
  for (Index k = 0; k < sample.size; k += size) {
    const Index first = min(k, sample.size - size);
    const Pack<T> raw = load_some(sample.raw + first, 1, size);
    largest = max(abs(raw), largest);
    store_some(sample.work + first, 1, size, raw * Pack<T>(gain));
  }
  T peak = 0;
  SNIPE_UNROLLED_FOR (int k = 0; k < size; ++k) peak = max(lane(largest, k), peak);
  return peak;
}

}  // namespace snipe::SNIPE_TARGET
