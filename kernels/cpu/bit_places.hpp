// From a byte of flags to a list of features, without a branch.
#pragma once

#include "cpu/pack.hpp"

namespace snipe::SNIPE_TARGET {

/// For each byte: the places of its set bits, and their number.
struct BitPlaces {
  std::uint8_t places[256][8] = {};
  std::uint8_t counts[256] = {};

  constexpr BitPlaces() {
    for (unsigned byte = 0; byte < 256; ++byte) {
      for (std::uint8_t k = 0; k < 8; ++k) {
        if ((byte >> k & 1U) != 0) places[byte][counts[byte]++] = k;
      }
    }
  }
};
inline constexpr BitPlaces bit_places;

using EightFeatures = RegisterOf<std::int32_t, 32>::Type;

/// Writes `first` + k for each set bit k, and returns their number. There must be room for eight.
SNIPE_INLINE Index list_bits(std::int32_t* out, unsigned byte, const EightFeatures& first) {
  EightFeatures features;
  SNIPE_UNROLLED_FOR (int i = 0; i < 8; ++i) features[i] = bit_places.places[byte][i];
  features += first;
  __builtin_memcpy(out, &features, sizeof features);
  return bit_places.counts[byte];
}

}  // namespace snipe::SNIPE_TARGET
