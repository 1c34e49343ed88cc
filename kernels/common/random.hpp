// Counter-based random numbers: Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011). A draw depends
// on (seed, trial, sample, purpose, index) alone, so a trial is the same wherever it runs.
#pragma once

#include "common/matrix.hpp"

namespace snipe::SNIPE_TARGET {

/// Half `which` of the key of a round.
SNIPE_INLINE std::uint32_t round_key(std::uint64_t key, int round, int which) {
  return static_cast<std::uint32_t>(key >> (32 * which)) +
         round * (which == 0 ? 0x9E3779B9U : 0xBB67AE85U);
}

/// Encrypts blocks of four 32-bit words, each in the low half of a 64-bit lane; the high halves are
/// junk. One block alone would leave the multiplier idle. keys(round, which) are its round keys.
template <class Wide, int Blocks, class Keys>
SNIPE_INLINE void philox_rounds(Wide (&blocks)[Blocks][4], const Keys& keys) {
  SNIPE_UNROLLED_FOR (int round = 0; round < 10; ++round) {
    SNIPE_UNROLLED_FOR (int k = 0; k < Blocks; ++k) {
      const Wide first = wide_product(blocks[k][0], 0xD2511F53U);
      const Wide second = wide_product(blocks[k][2], 0xCD9E8D57U);
      blocks[k][0] = (second >> 32U) ^ (blocks[k][1] ^ keys(round, 0));
      blocks[k][1] = second;
      blocks[k][2] = (first >> 32U) ^ (blocks[k][3] ^ keys(round, 1));
      blocks[k][3] = first;
    }
  }
}

template <class Wide, int Blocks>
SNIPE_INLINE void philox(Wide (&blocks)[Blocks][4], std::uint64_t key) {
  philox_rounds(blocks, [=](int round, int which)
                            SNIPE_INLINE_LAMBDA { return round_key(key, round, which); });
}

/// 1 + k / 2^Count, for the low `Count` bits k of the word.
template <class Value, int Count>
SNIPE_INLINE Value one_and_fraction(Bits<Value> word) {
  const Bits<Value> fraction = (word & ((1U << Count) - 1)) << (Limits<Value>::mantissa - Count);
  return same_bits<Value>(fraction | same_bits<Bits<Value>>(Value(1)));
}

/// ln x for a normal x > 0, to 1e-11. The C library's does not take packs.
template <class Value>
SNIPE_INLINE Value logarithm(Value x) {
  using Word = Bits<Real<Value>>;
  constexpr int mantissa = Limits<Value>::mantissa;
  // x = 2^e f with 1/√2 ≤ f < √2. The exponent is read as the fraction of a number near 2^mantissa.
  const auto one = same_bits<Word>(Real<Value>(1));
  const auto lowest = same_bits<Word>(all<Real<Value>>(0.7071067811865476));
  const Bits<Value> shifted = same_bits<Bits<Value>>(x) + (one - lowest);
  const Value whole_base = all<Value>(Word{1} << mantissa);
  const Value e = same_bits<Value>(same_bits<Bits<Value>>(whole_base) | (shifted >> mantissa)) -
                  (whole_base + all<Value>(one >> mantissa));
  const auto f = same_bits<Value>((shifted & ((Word{1} << mantissa) - 1)) + lowest);
  const Value z = (f - 1) / (f + 1);
  Value series = all<Value>(2.0 / 13);
  SNIPE_UNROLLED_FOR (int k = 11; k > 0; k -= 2)
    series = mul_add(series, z * z, all<Value>(2.0 / k));
  return mul_add(e, all<Value>(0.6931471805599453), series * z);
}

template <class Value>
struct Direction {
  Value cos;
  Value sin;
};

/// For |angle| ≤ π, to 1e-10: Taylor's series at a quarter of the angle, doubled twice.
template <class Value>
SNIPE_INLINE Direction<Value> direction(Value angle) {
  const Value x = angle * all<Value>(0.25);
  Value c = 1;
  Value s = 1;
  SNIPE_UNROLLED_FOR (int k = 12; k > 0; k -= 2) {
    c = mul_add(c, x * x * all<Value>(-1.0 / (k * (k - 1))), Value(1));
    s = mul_add(s, x * x * all<Value>(-1.0 / (k * (k + 1))), Value(1));
  }
  s *= x;
  SNIPE_UNROLLED_FOR (int k = 0; k < 2; ++k) {
    const Value doubled = 2 * s * c;
    c = (c - s) * (c + s);
    s = doubled;
  }
  return {c, s};
}

inline constexpr double pi = 3.141592653589793;

enum class Purpose : std::uint32_t { start, subspace, drift, coefficients, mask, noise, holdout };

/// The seed of a trial's tracker, so that each trial has a random start of its own.
SNIPE_INLINE std::uint64_t tracker_seed(std::uint64_t seed, Position trial) {
  return seed + static_cast<std::uint64_t>(trial) * 0x9E3779B97F4A7C15U;
}

/// The draws for one purpose and sample. Lane k belongs to trial `first_trial` + k.
template <class Value>
struct Random {
  std::uint64_t seed;
  Position first_trial;
  Purpose purpose;
  Position sample;
  bool along_index =
      false;  ///< All lanes are `first_trial`'s, and each goes on from the one before.

  template <class Wide>
  SNIPE_INLINE void set_counter(Wide (&counter)[4], Wide index, Wide number, Wide trial) const {
    counter[0] = index;
    counter[1] = number;
    counter[2] = trial;
    counter[3] = (number >> 32U << 8U) | static_cast<std::uint32_t>(purpose);
  }

  /// Independent 32-bit words in each lane: four for `index`, four for the next, and so on.
  template <int Count>
  SNIPE_INLINE void words(Index index, Bits<Value> (&out)[Count]) const {
    using Wide = typename Traits<Value>::Wide;
    constexpr int halves = lanes<Value> / Traits<Value>::wide_lanes;
    Wide blocks[Count / 4 * halves][4];
    SNIPE_UNROLLED_FOR (int k = 0; k < Count / 4 * halves; ++k) {
      const Wide lane_numbers = Traits<Value>::wide_lane_numbers() * halves + k % halves;
      set_counter(blocks[k],
                  (along_index ? lane_numbers * (Count / 4) : Wide{}) +
                      static_cast<std::uint64_t>(index + k / halves),
                  Wide{} + static_cast<std::uint64_t>(sample),
                  (along_index ? Wide{} : lane_numbers) + static_cast<std::uint64_t>(first_trial));
    }
    philox(blocks, seed);
    SNIPE_UNROLLED_FOR (int k = 0; k < Count; ++k) {
      Wide merged = blocks[k / 4 * halves][k % 4] & 0xffffffffU;
      if constexpr (halves == 2) merged |= blocks[k / 4 * halves + 1][k % 4] << 32U;
      out[k] = same_bits<Bits<Value>>(merged);
    }
  }

  /// Two standard normal numbers, by Box and Muller's method. Both precisions use 23 bits.
  SNIPE_INLINE static Direction<Value> normal_pair(Bits<Value> first, Bits<Value> second) {
    const Value radius = sqrt(-2 * logarithm(2 - one_and_fraction<Value, 23>(first)));
    const Value turns = one_and_fraction<Value, 23>(second) - all<Value>(1.5);
    const Direction<Value> towards = direction(turns * all<Value>(2 * pi));
    return {radius * towards.cos, radius * towards.sin};
  }
};

/// The pair that has this number of the same sequence, for a member of a team, whose next is far
/// away.
template <class Value>
SNIPE_KERNEL Direction<Value> normal_pair_at(std::uint64_t seed, Position trial, Purpose purpose,
                                             Position sample, Index position) {
  Bits<Value> bits[4];
  Random<Value>{seed, trial, purpose, sample}.words(position / 4U, bits);
  const bool later = (position & 2) != 0;
  return Random<Value>::normal_pair(later ? bits[2] : bits[0], later ? bits[3] : bits[1]);
}

/// Standard normal numbers by position, cheapest when read in ascending order. A tracker that runs
/// alone draws a whole register's worth at a time.
template <class Value>
struct Normals {
  using Wide = typename Widest<Value>::Type;
  static constexpr Index ahead = lanes<Wide> / lanes<Value>;

  /// Few lanes draw twice at a time, since one draw is a long chain.
  static constexpr int words = Team::alone && lanes<Wide> <= 4 ? 8 : 4;
  static constexpr Index none = -words * ahead;

  Random<Value> random;
  Index first = none;  ///< The position of the first number that is held.
  Value held[words * ahead] = {};

  /// Goes on to the sequence of another sample.
  SNIPE_INLINE void turn_to(Position sample) {
    if (sample != random.sample) first = none;
    random.sample = sample;
  }

  SNIPE_INLINE Value operator[](Index position) {
    if constexpr (Team::alone) {
      return cached(position);
    } else {
      const Direction<Value> pair = normal_pair_at<Value>(random.seed, random.first_trial,
                                                          random.purpose, random.sample, position);
      return (position & 1) == 0 ? pair.cos : pair.sin;
    }
  }

 private:
  SNIPE_INLINE Value cached(Index position) {
    if (static_cast<std::uint64_t>(position - first) >= words * ahead) draw_from(position / 4);
    return held[position - first];
  }

  SNIPE_KERNEL void draw_from(Index index) {
    const Random<Wide> wide{random.seed, random.first_trial, random.purpose, random.sample,
                            ahead > 1};
    Bits<Wide> bits[words];
    wide.words(index, bits);
    first = 4 * index;
    SNIPE_UNROLLED_FOR (int k = 0; k < words; k += 2) {
      const Direction<Wide> pair = Random<Wide>::normal_pair(bits[k], bits[k + 1]);
      if constexpr (ahead > 1) {
        SNIPE_UNROLLED_FOR (int which = 0; which < ahead; ++which) {
          held[words * which + k] = lane(pair.cos, which);
          held[words * which + k + 1] = lane(pair.sin, which);
        }
      } else {
        held[k] = pair.cos;
        held[k + 1] = pair.sin;
      }
    }
  }
};

}  // namespace snipe::SNIPE_TARGET
