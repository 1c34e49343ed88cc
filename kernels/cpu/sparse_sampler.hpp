// kernels/trials/sampler.hpp for a tracker that walks its observed entries: the same draws, with
// the lanes of a register on one trial.
#pragma once

#include "cpu/bit_places.hpp"
#include "cpu/large_product.hpp"
#include "trials/sampler.hpp"

namespace snipe::SNIPE_TARGET {

/// The round keys in every lane, for many draws.
struct WideKeys {
  Register<std::uint64_t> keys[10][2];

  SNIPE_KERNEL explicit WideKeys(std::uint64_t seed) {
    SNIPE_UNROLLED_FOR (int round = 0; round < 10; ++round) {
      SNIPE_UNROLLED_FOR (int which = 0; which < 2; ++which)
        keys[round][which] = Register<std::uint64_t>{} + round_key(seed, round, which);
    }
  }
  SNIPE_INLINE const auto& operator()(int round, int which) const { return keys[round][which]; }
};

/// Bit k of each lane says whether its coin k is at most `highest`. The other bits are 0.
SNIPE_INLINE Register<std::uint64_t> heads_of(const Register<std::uint64_t>* words,
                                              std::uint16_t highest) {
  using Wide = Register<std::uint64_t>;
  const auto four = [=](Wide low, Wide high, std::uint64_t bits) SNIPE_INLINE_LAMBDA {
    const auto is_low = same_bits<Register<std::int32_t>>(Wide{} + 0xffffffffU) != 0;
    const auto coins = same_bits<Register<std::uint16_t>>(
        is_low ? same_bits<Register<std::uint32_t>>(low)
               : same_bits<Register<std::uint32_t>>(high << 32U));
    return same_bits<Wide>(coins <= highest) & bits;
  };
  return sum_of_bytes(four(words[0], words[1], 0x0008000400020001) |
                      four(words[2], words[3], 0x0080004000200010));
}

/// The bits that are set in some lane.
template <class Words>
SNIPE_INLINE unsigned in_any_lane(Words words) {
  const auto wide = same_bits<Register<std::uint64_t>>(words);
  std::uint64_t bits = 0;
  SNIPE_UNROLLED_FOR (int k = 0; k < lanes<Pack<double>>; ++k) bits |= wide[k];
  return static_cast<unsigned>(bits | bits >> 32U);
}

template <class T>
inline constexpr Bits<T> single_bits[] = {1, 2, 4, 8, 16, 32, 64, 128};

/// The coins of one sample after another, eight to a draw. Each lane makes a draw.
class Coins {
 public:
  using Wide = Register<std::uint64_t>;
  static constexpr Index size = lanes<Pack<double>>;
  static constexpr Index together = 3;

  template <class T>
  SNIPE_INLINE Coins(const Sampler<T>& sampler, Position position, Index draws)
      : random_{sampler.options.seed, sampler.first_trial, Purpose::mask, 0},
        highest_(static_cast<std::uint16_t>(sampler.heads() - 1)),
        first_draw_(sampler.features.first() / 8),
        draws_(draws),
        more_draws_(size < draws ? size : size % draws),
        more_samples_(size < draws ? 0 : size / draws),
        index_(Traits<Pack<double>>::wide_lane_numbers()),
        number_(Wide{} + position) {
    if (draws >= size) return;
    number_ += index_ / draws;
    index_ %= draws;
  }

  /// The low byte of each lane gets the heads of a draw, for at least `count` draws.
  SNIPE_KERNEL void toss(Wide* heads, Index count) {
    Coins own = *this;  // which no store can alias
    for (; count > 0; count -= together * size) {
      Wide blocks[together][4];
      SNIPE_UNROLLED_FOR (Wide(&counter)[4] : blocks) own.count_on(counter);
      philox(blocks, own.random_.seed);
      SNIPE_UNROLLED_FOR (const Wide(&words)[4] : blocks) *heads++ = heads_of(words, own.highest_);
    }
    *this = own;
  }

 private:
  SNIPE_INLINE void count_on(Wide (&counter)[4]) {
    random_.set_counter(counter, index_ + first_draw_, number_, Wide{} + random_.first_trial);
    index_ += more_draws_;
    const auto wraps = same_bits<Wide>(same_bits<Register<std::int64_t>>(index_) > draws_ - 1);
    index_ -= wraps & draws_;
    number_ += more_samples_ - wraps;
  }

  Random<Pack<double>> random_;
  std::uint16_t highest_;
  Index first_draw_;
  Index draws_;
  Index more_draws_;
  Index more_samples_;
  Wide index_;
  Wide number_;
};

/// A table turns each byte of heads into features without a branch.
template <Scalar T>
SNIPE_KERNEL void mark_by_coins(const Block<T> block, const Sampler<T>& sampler,
                                Position position) {
  constexpr Index most = 160 * Coins::together;
  const Index n = block.length();
  const Index draws = (n + 7) / 8;
  Coins coins(sampler, position, draws);
  Coins::Wide heads[most / Coins::size];
  const std::uint8_t* next = nullptr;
  Index held = 0;
  for (Index j = 0; j < block.size; ++j) {
    SparseSample<T> sample = block[j];
    sample.restart();
    EightFeatures first{};
    const auto append = [&](unsigned byte) SNIPE_INLINE_LAMBDA {
      sample.size += list_bits(sample.features + sample.size, byte, first);
      first += 8;
    };
    for (Index left = draws; left > 0;) {
      if (held == 0) {
        held = min((block.size - 1 - j) * draws + left, most);
        coins.toss(heads, held);
        next = reinterpret_cast<const std::uint8_t*>(heads);
      }
      const Index run = min(left - 1, held);
      for (const std::uint8_t* const end = next + 8 * run; next != end; next += 8) append(*next);
      held -= run;
      left -= run;
      if (held == 0) continue;
      // The last draw may pass the end of the sample, and so might a store of eight.
      const unsigned byte = *next & ((1U << (n - 8 * (draws - 1))) - 1);
      if (sample.size + 8 <= n) {
        append(byte);
      } else {
        for (int i = 0; i < bit_places.counts[byte]; ++i)
          sample.put(8 * (draws - 1) + bit_places.places[byte][i], 0, true);
      }
      next += 8;
      --held;
      --left;
    }
    sample.close();
  }
}

/// For a pack, each lane makes the draws of its own trial.
template <class T>
SNIPE_KERNEL void mark_by_coins(const Block<Pack<T>> block, const Sampler<Pack<T>>& sampler,
                                Position position) {
  using Wide = Register<std::uint64_t>;
  constexpr Index halves = lanes<Pack<T>> / lanes<Pack<double>>;
  constexpr Index most = 48;  // draws at a time
  const Random<Pack<T>> random = sampler.random(Purpose::mask, position);
  const auto highest = static_cast<std::uint16_t>(sampler.heads() - 1);
  const WideKeys keys(random.seed);
  const Wide trials = Traits<Pack<T>>::wide_lane_numbers() * halves + random.first_trial;
  const Index n = block.length();
  for (Index j = 0; j < block.size; ++j) {
    SparseSample<Pack<T>> sample = block[j];
    sample.restart();
    for (Index first = 0; first < n; first += 8 * most) {
      const Index draws = min((n - first + 7) / 8, most);
      Wide tossed[most * halves];
      in_runs<Coins::together>(draws * halves, [&](Index at, auto count) SNIPE_INLINE_LAMBDA {
        Wide blocks[count.size][4];
        SNIPE_UNROLLED_FOR (int k = 0; k < count.size; ++k) {
          random.set_counter(blocks[k], Wide{} + (first / 8 + (at + k) / halves),
                             Wide{} + (position + j), trials + (at + k) % halves);
        }
        philox_rounds(blocks, keys);
        SNIPE_UNROLLED_FOR (int k = 0; k < count.size; ++k)
          tossed[at + k] = heads_of(blocks[k], highest);
      });
      EightFeatures eight = EightFeatures{} + static_cast<std::int32_t>(first);
      for (Index d = 0; d < draws; ++d, eight += 8) {
        const Wide upper = halves > 1 ? tossed[d * halves + halves - 1] << 32U : Wide{};
        const auto heads = same_bits<Bits<Pack<T>>>(tossed[d * halves] | upper);
        const auto blank = [&](Index k) SNIPE_INLINE_LAMBDA {  // NaN or 0
          return Pack<T>(same_bits<Register<T>>((heads & single_bits<T>[k]) == 0));
        };
        if (const Index left = n - first - 8 * d; left < 8) {
          for (Index k = 0; k < left; ++k) sample.put(n - left + k, 0, is_present(blank(k)));
          break;
        }
        const unsigned byte = in_any_lane(heads);
        Pack<T>* const raw = sample.raw + sample.size;
        SNIPE_UNROLLED_FOR (int k = 0; k < 8; ++k) raw[k] = blank(bit_places.places[byte][k]);
        sample.size += list_bits(sample.features + sample.size, byte, eight);
      }
    }
    sample.close();
  }
}

template <class Value>
requires(Team::alone) SNIPE_INLINE void mark(const Block<Value>& block,
                                             const Sampler<Value>& sampler, Position position) {
  if (sampler.tosses_alike()) return mark_by_coins(block, sampler, position);
  sampler.mark_each(block, position);
}

/// A draw gives the noise of four features. Where few are seen, each entry takes a lane instead.
template <Scalar T>
SNIPE_KERNEL void draw_noise(const Block<T>& block, const Sampler<T>& sampler, Position position) {
  if (sampler.data.observed > 0.35) return draw_noise_in_order(block, sampler, position);
  using Wide = Register<std::uint64_t>;
  constexpr int size = Pack<T>::size;
  constexpr int halves = size / lanes<Pack<double>>;
  const Random<T> noise = sampler.random(Purpose::noise, position);
  const Index before = sampler.features.first();
  for (Index j = 0; j < block.size; ++j) {
    const SparseSample<T> sample = block[j];
    for (Index first = 0; first < sample.size; first += size) {
      Bits<Pack<T>> features;
      SNIPE_UNROLLED_FOR (int k = 0; k < size; ++k)
        features[k] = before + sample.features[min(first + k, sample.size - 1)];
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
