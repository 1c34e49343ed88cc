// Passes over the values of a sparse sample, a register at a time.
#pragma once

#include "cpu/bit_places.hpp"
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

template <Scalar T>
SNIPE_INLINE T largest_raw(SparseSample<T> sample, Solo::Share /*share*/) {
  constexpr Index size = Pack<T>::size;
  Pack<T> largest(0);
  for (Index k = 0; k < sample.size; k += size)
    largest = max(abs(load_some(sample.raw + k, 1, sample.size - k)), largest);
  T peak = 0;
  SNIPE_UNROLLED_FOR (int k = 0; k < size; ++k) peak = max(lane(largest, k), peak);
  return peak;
}

/// Lists the features that are present, eight at a time, and then fetches their values.
template <Scalar T, class Input, class Convert>
SNIPE_INLINE void put_row(SparseSample<T>& sample, int which, const Input* row, Index features,
                          Convert convert) {
  constexpr int size = Pack<Input>::size;
  constexpr int run = size > 8 ? size : 8;
  std::int32_t* const present = sample.features;
  Index count = 0;
  Index i = 0;
  for (EightFeatures first{}; i + run <= features; i += run) {
    unsigned bits = 0;
    SNIPE_UNROLLED_FOR (int k = 0; k < run; k += size)
      bits |= bits_of(is_present(load_some(row + i + k, 1, size))) << k;
    SNIPE_UNROLLED_FOR (int k = 0; k < run; k += 8) {
      count += list_bits(present + count, bits >> k & 0xffU, first);
      first += 8;
    }
  }
  for (Index k = 0; k < count; ++k) sample.raw[k] = convert(present[k], row[present[k]]);
  sample.size = count;
  for (; i < features; ++i) sample.put_lane(i, which, convert(i, row[i]));
}

}  // namespace snipe::SNIPE_TARGET
