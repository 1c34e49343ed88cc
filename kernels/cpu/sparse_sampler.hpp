// kernels/trials/sampler.hpp for a tracker that walks its observed entries: the same draws, with
// the lanes of a register on one trial.
#pragma once

#include "cpu/large_product.hpp"
#include "trials/sampler.hpp"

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

/// Bit k of each lane says whether its coin k is at most `highest`.
SNIPE_INLINE Register<std::uint64_t> heads_of(const Register<std::uint64_t>* words,
                                              std::uint16_t highest) {
  using Wide = Register<std::uint64_t>;
  const auto four = [=](Wide low, Wide high, std::uint64_t bits) SNIPE_INLINE_LAMBDA {
    const auto coins = same_bits<Register<std::uint16_t>>((low & 0xffffffffU) | high << 32U);
    return same_bits<Wide>(coins <= highest) & bits;
  };
  Wide bits =
      four(words[0], words[1], 0x0008000400020001) | four(words[2], words[3], 0x0080004000200010);
  bits |= bits >> 32U;
  return bits | bits >> 16U;
}

/// Each lane tosses eight coins, and a table turns them into features without a branch.
template <class T>
SNIPE_KERNEL void mark_by_coins(const Block<T, true> block, const Sampler<T>& sampler,
                                Position position) {
  using Wide = Register<std::uint64_t>;
  using Features = typename RegisterOf<std::int32_t, 32>::Type;
  constexpr Index size = lanes<Pack<double>>;
  const Index n = block.length();
  const Index draws = (n + 7) / 8;
  const auto highest = static_cast<std::uint16_t>(sampler.heads() - 1);
  const Random<Pack<double>> coins{sampler.options.seed, sampler.first_trial, Purpose::mask, 0};
  // The lanes run through the draws of one sample after another.
  Wide index = Traits<Pack<double>>::wide_lane_numbers() % draws;
  Wide number = Traits<Pack<double>>::wide_lane_numbers() / draws + position;
  const Index more_draws = size % draws;
  const Index more_samples = size / draws;
  SparseSample<T> sample = block[0];
  sample.restart();
  for (Index j = 0, first = 0; j < block.size;) {
    Wide blocks[2][4];
    SNIPE_UNROLLED_FOR (Wide(&counter)[4] : blocks) {
      coins.set_counter(counter, index, number, Wide{} + coins.first_trial);
      index += more_draws;
      const auto wraps = same_bits<Wide>(same_bits<Register<std::int64_t>>(index) >= draws);
      index -= wraps & draws;
      number += more_samples - wraps;
    }
    philox(blocks, coins.seed);
    const Wide heads[2] = {heads_of(blocks[0], highest), heads_of(blocks[1], highest)};
    for (Index k = 0; k < 2 * size; ++k) {
      unsigned byte = reinterpret_cast<const std::uint8_t*>(heads)[8 * k];
      const bool ends = first + 8 >= n;
      if (ends) byte &= (1U << (n - first)) - 1;
      const std::uint8_t* const places = bit_places.places[byte];
      if (sample.size + 8 <= n) {
        Features features;
        SNIPE_UNROLLED_FOR (int i = 0; i < 8; ++i) features[i] = places[i];
        features += static_cast<std::int32_t>(first);
        __builtin_memcpy(sample.features + sample.size, &features, sizeof features);
        sample.size += bit_places.counts[byte];
      } else {
        for (int i = 0; i < bit_places.counts[byte]; ++i) sample.put(first + places[i], 0, true);
      }
      first += 8;
      if (!ends) continue;
      sample.close();
      if (++j == block.size) break;
      sample = block[j];
      sample.restart();
      first = 0;
    }
  }
}

template <Scalar T>
SNIPE_INLINE void mark(const Block<T, true>& block, const Sampler<T>& sampler, Position position) {
  if (sampler.tosses_alike()) return mark_by_coins(block, sampler, position);
  for (Index j = 0; j < block.size; ++j) sampler.mark(block[j], position + j);
}

/// A draw gives the noise of four features. Where few are seen, each entry takes a lane instead.
template <Scalar T>
SNIPE_KERNEL void draw_noise(const Block<T, true>& block, const Sampler<T>& sampler,
                             Position position) {
  if (sampler.data.observed > 0.35) return draw_noise_in_order(block, sampler, position);
  using Wide = Register<std::uint64_t>;
  constexpr int size = Pack<T>::size;
  constexpr int halves = size / lanes<Pack<double>>;
  const Random<T> noise = sampler.random(Purpose::noise, position);
  for (Index j = 0; j < block.size; ++j) {
    const SparseSample<T> sample = block[j];
    for (Index first = 0; first < sample.size; first += size) {
      Bits<Pack<T>> features;
      SNIPE_UNROLLED_FOR (int k = 0; k < size; ++k)
        features[k] = sample.features[min(first + k, sample.size - 1)];
      Wide blocks[halves][4];
      SNIPE_UNROLLED_FOR (int h = 0; h < halves; ++h) {
        noise.set_counter(blocks[h], same_bits<Wide>(features >> 2U) >> (32 * h),
                          Wide{} + (position + j), Wide{} + noise.first_trial);
      }
      philox(blocks, noise.seed);
      const auto word = [&](int k) SNIPE_INLINE_LAMBDA {
        const Wide high = halves > 1 ? blocks[halves - 1][k] << 32U : Wide{};
        return same_bits<Bits<Pack<T>>>((blocks[0][k] & 0xffffffffU) | high);
      };
      const auto later = (features & 2U) != 0;
      const auto pair =
          Random<Pack<T>>::normal_pair(later ? word(2) : word(0), later ? word(3) : word(1));
      const Pack<T> normal((features & 1U) != 0 ? pair.sin.v : pair.cos.v);
      store_some(sample.raw + first, 1, sample.size - first,
                 all<Pack<T>>(sampler.data.noise) * normal);
    }
  }
}

}  // namespace snipe::SNIPE_TARGET
