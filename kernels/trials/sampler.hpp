// Chooses the entries of a made-up sample that are seen. A GPU marks most kinds of block by
// kernels/cuda/sampler.cuh, from the same draws.
#pragma once

#include "common/random.hpp"
#include "common/window.hpp"
#include "tracker/job.hpp"

namespace snipe::SNIPE_TARGET {

SNIPE_INLINE Position nearest(double x) { return ::llround(x); }

/// Where p is small, uniform sampling draws the gaps between entries, not a coin for each feature.
SNIPE_INLINE bool draws_gaps(const DataModel& data) {
  return data.sampling == Sampling::uniform && data.observed < 0.125;
}

template <class Value>
struct Sampler {
  const Options& options;
  const DataModel& data;
  Position first_trial;
  Features features;
  Vector<Value> chances;  ///< Leverage sampling: each feature's.

  SNIPE_INLINE Random<Value> random(Purpose purpose, Position sample) const {
    return {options.seed, first_trial, purpose, sample};
  }

  /// Whether each feature has a coin, and all coins the same chance.
  SNIPE_INLINE bool tosses_alike() const {
    return data.sampling == Sampling::uniform && !draws_gaps(data);
  }

  /// The features that a word of a gap skips, before they are rounded down. `per_log` is 1 / ln(1 -
  /// p).
  template <class Wide>
  SNIPE_INLINE Wide gap(Bits<Wide> word, double per_log) const {
    return min(logarithm(2 - one_and_fraction<Wide, 31>(word)) * per_log,
               static_cast<double>(options.features));
  }

  /// The number whose last place is 1, so that a coin's bits can be laid into it.
  static constexpr double whole_base = Position{1} << Limits<Value>::mantissa;

  /// Calls decide(i, whole_base + k) for each feature i from `from` on, with k uniform on 0 to
  /// 65,535. A slice starts at a multiple of 16, and counts the features before it as negative.
  template <class Decide>
  SNIPE_INLINE void each_coin(Position position, Decide decide, Index from = 0) const {
    const Random<Value> coins = random(Purpose::mask, position);
    const auto base = same_bits<Bits<Value>>(all<Value>(whole_base));
    const Index n = features.count;
    SNIPE_FOR (Index first = from; first < n; first += 16) {
      Bits<Value> words[8];
      coins.words((features.first() + first) / 8, words);
      SNIPE_UNROLLED_FOR (int k = 0; k < 16; ++k) {
        if (first + k < n)
          decide(first + k, same_bits<Value>(((words[k / 2] >> (16 * (k % 2))) & 0xffffU) | base));
      }
    }
  }

  /// From 0 to 1.
  SNIPE_INLINE static Value share(Value coin) {
    return (coin - all<Value>(whole_base)) * all<Value>(0x1p-16);
  }

  /// The values of a 16-bit coin for which an entry is seen.
  SNIPE_INLINE Position heads() const { return nearest(data.observed * 65536); }

  /// Geometric gaps, in double whatever the precision, so that both see the same entries.
  template <class Sample>
  SNIPE_INLINE void mark_by_gaps(Sample& sample, Position position, double per_log) const {
    using Wide = typename Widest<double>::Type;
    constexpr int each = Normals<Wide>::words;  // gaps that each lane draws at a time
    sample.open_lanes(features.count);
    SNIPE_FOR (int which = 0; which < lanes<Value>; ++which) {
      const Random<Wide> gaps{options.seed, first_trial + which, Purpose::mask, position, true};
      SNIPE_FOR (Index next = -features.first(), index = 0; next < features.count;
                 index += each / 4 * lanes<Wide>) {
        Bits<Wide> words[each];
        Wide lengths[each];
        gaps.words(index, words);
        SNIPE_UNROLLED_FOR (int k = 0; k < each; ++k) lengths[k] = gap<Wide>(words[k], per_log);
        SNIPE_FOR (int l = 0; l < lanes<Wide> && next < features.count; ++l) {
          SNIPE_UNROLLED_FOR (int k = 0; k < each; ++k) {
            next += static_cast<Index>(lane(lengths[k], l)) + 1;
            if (next > features.count) break;
            if (next > 0) sample.put_lane(next - 1, which, 0);
          }
        }
      }
    }
    sample.join_lanes(features.count);
  }

  /// Selection sampling, which gives just n p entries.
  template <class Sample>
  SNIPE_INLINE void mark_fixed(Sample& sample, Position position) const {
    const Index n = options.features;
    const Index before = features.first();
    Value wanted = all<Value>(nearest(data.observed * static_cast<double>(n)));
    const auto decide = [&](Index i, Value coin) {
      const Mask<Value> seen = share(coin) * all<Value>(n - before - i) < wanted;
      wanted -= indicator<Value>(seen);
      if (i >= 0) sample.put(i, 0, seen);
    };
    each_coin(position, decide, -before);
  }

  template <class Sample>
  SNIPE_KERNEL void mark(Sample sample, Position position, double per_log) const {
    sample.restart();
    if (data.sampling == Sampling::leverage) {
      each_coin(position, [&](Index i, Value coin) { sample.put(i, 0, share(coin) < chances[i]); });
    } else if (data.sampling == Sampling::fixed) {
      mark_fixed(sample, position);
    } else if (draws_gaps(data)) {
      mark_by_gaps(sample, position, per_log);
    } else {
      const Value bound = all<Value>(whole_base + static_cast<double>(heads()));
      each_coin(position, [&](Index i, Value coin) { sample.put(i, 0, coin < bound); });
    }
    sample.close();
  }

  template <class Block>
  SNIPE_INLINE void mark_each(const Block& block, Position position) const {
    const double per_log = draws_gaps(data) ? 1 / logarithm(1 - data.observed) : 0;
    for (Index j = 0; j < block.size; ++j) mark(block[j], position + j, per_log);
  }
};

/// Chooses the entries of a block that starts at `position` in the stream.
template <class Value>
SNIPE_INLINE void mark(const Block<Value>& block, const Sampler<Value>& sampler,
                       Position position) {
  sampler.mark_each(block, position);
}

/// Sets the raw values of marked entries to their noise.
template <class Block, class Value>
SNIPE_INLINE void draw_noise_in_order(const Block& block, const Sampler<Value>& sampler,
                                      Position position) {
  Team::split(block.size, block.length(), [&](Index j, auto share) {
    Normals<Value> noise{sampler.random(Purpose::noise, position + j)};
    const Value size = all<Value>(sampler.data.noise);
    const Index before = sampler.features.first();
    block[j].each([&](auto e) { e.raw = e.blank() + size * noise[before + e.feature]; }, share);
  });
}

/// kernels/cpu/sparse_sampler.hpp has another way.
template <class Block, class Value>
SNIPE_INLINE void draw_noise(const Block& block, const Sampler<Value>& sampler, Position position) {
  draw_noise_in_order(block, sampler, position);
}

}  // namespace snipe::SNIPE_TARGET
