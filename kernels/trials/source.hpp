// Draws the samples of a DataModel straight into a window. Only observed entries are computed.
#pragma once

#include "common/orthonormal.hpp"
#include "tracker/state.hpp"

namespace snipe::SNIPE_TARGET {

template <class Block>
struct Source {
  using Value = typename Block::Value;

  /// Below this p, uniform sampling draws the gaps between entries, not a coin for each feature.
  static constexpr double gaps_below = 0.125;

  const Options& options;
  const DataModel& data;
  Index first_trial;
  Matrix<Value> truth;   ///< Orthonormal; that of the latest sample.
  Matrix<Value> anchor;  ///< Drift: the truth is the span of anchor · cos + target · sin.
  Matrix<Value> target;
  Vector<Value> chances;  ///< Leverage sampling: each feature's.

  SNIPE_INLINE Source(const Options& o, const DataModel& model, Index trial, Arena<Value>& arena)
      : options(o),
        data(model),
        first_trial(trial),
        truth(arena.matrix(o.features, o.rank)),
        anchor(arena.matrix(model.drift > 0 ? o.features : 0, o.rank)),
        target(arena.matrix(anchor.rows, o.rank)),
        chances(arena.vector(model.sampling == Sampling::leverage ? o.features : 0)) {}

  /// Samples must be drawn in order. `estimate` is read by leverage sampling alone.
  SNIPE_KERNEL void draw(const Block& window, Index position, Index count, Matrix<Value> estimate,
                         Arena<Value> spare) const {
    if (chances.size > 0) weigh_by_leverage(estimate, spare);
    for (const Index end = position + count; position < end; position += count) {
      count = data.drift > 0 ? 1 : end - position;
      if (data.jump > 0) count = min(count, data.jump - position % data.jump);
      move_truth(position, spare);
      draw_values(window.samples(position, count), position, spare);
    }
  }

 private:
  SNIPE_INLINE static Index nearest(double x) { return ::llround(x); }

  SNIPE_INLINE Random<Value> random(Purpose purpose, Index sample) const {
    return {options.seed, first_trial, purpose, sample};
  }

  SNIPE_KERNEL void draw_subspace(Matrix<Value> out, Random<Value> from, Arena<Value> spare) const {
    Normals<Value> normals{from};
    assign(out, [&](Index i, Index k) {
      const Value gaussian = normals[i * out.cols + k];
      return data.subspace == Subspace::coherent ? gaussian / all<Value>(i + 1) : gaussian;
    });
    orthonormalise(out, !Mask<Value>(), spare);
  }

  SNIPE_KERNEL void move_truth(Index position, Arena<Value> spare) const {
    const Index epoch = data.jump > 0 ? position / data.jump : 0;
    const Index age = position - epoch * data.jump;
    if (age == 0) {
      draw_subspace(anchor.empty() ? truth : anchor, random(Purpose::subspace, epoch), spare);
      if (!target.empty()) draw_subspace(target, random(Purpose::drift, epoch), spare);
    }
    if (anchor.empty()) return;
    const double turns = data.drift * static_cast<double>(age) / (2 * pi);
    const double fraction = turns - static_cast<double>(nearest(turns));
    const Direction<Value> towards = direction(all<Value>(2 * pi * fraction));
    assign(truth, [&](Index i, Index k) {
      return mul_add(towards.cos, anchor(i, k), towards.sin * target(i, k));
    });
    orthonormalise(truth, !Mask<Value>(), spare);
  }

  /// Half of p is spread evenly: a feature that the estimate has missed must still be seen.
  SNIPE_KERNEL void weigh_by_leverage(Matrix<Value> estimate, Arena<Value> spare) const {
    const Matrix<Value> t = spare.matrix(estimate.cols, estimate.cols);
    const Matrix<Value> row = spare.matrix(1, estimate.cols);
    whitening(t, estimate, spare);
    const Value half = all<Value>(data.observed / 2);
    const Value per_score = half * all<Value>(estimate.rows) / all<Value>(estimate.cols);
    Value total = 0;
    for (Index i = 0; i < estimate.rows; ++i) {
      multiply(row, estimate.part(i, 1), t);
      chances[i] = min(mul_add(per_score, dot(row.row(0), row.row(0)), half), 1);
      total += chances[i];
    }
    // What the cap at 1 took is shared out, so that p n entries are seen on average.
    const Value n = all<Value>(estimate.rows);
    const Value lacking = max(2 * half * n - total, 0) * inverse_or_zero(n - total);
    for (Index i = 0; i < estimate.rows; ++i) chances[i] += lacking * (1 - chances[i]);
  }

  /// The number whose last place is 1, so that a coin's bits can be laid into it.
  static constexpr double whole_base = Index{1} << Limits<Value>::mantissa;

  /// Calls decide(i, whole_base + k) for each feature, with k uniform on 0 to 65,535.
  template <class Decide>
  SNIPE_INLINE void each_coin(Index position, Decide decide) const {
    const Random<Value> coins = random(Purpose::mask, position);
    const auto base = same_bits<Bits<Value>>(all<Value>(whole_base));
    const Index n = options.features;
    for (Index first = 0; first < n; first += 16) {
      Bits<Value> words[8];
      coins.words(first / 8, words);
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
  SNIPE_INLINE Index heads() const { return nearest(data.observed * 65536); }

  /// The same coins for a tracker that runs alone, a register at a time: eight in each lane.
  template <class Sample>
  SNIPE_INLINE void mark_by_bits(Sample& sample, Index position) const {
    using Wide = typename Widest<double>::Type;
    const Random<Wide> coins{options.seed, first_trial, Purpose::mask, position, true};
    const auto bound = static_cast<std::uint64_t>(heads());
    for (Index first = 0; first < options.features; first += 8 * lanes<Wide>) {
      Bits<Wide> words[4];
      coins.words(first / 8, words);
      Bits<Wide> bytes{};
      SNIPE_UNROLLED_FOR (int k = 0; k < 8; ++k)
        bytes |= (((words[k / 2] >> (16 * (k % 2))) & 0xffffU) - bound) >> 63U << k;
      std::uint64_t each[lanes<Wide>];
      __builtin_memcpy(each, &bytes, sizeof each);
      std::uint64_t seen = 0;
      SNIPE_UNROLLED_FOR (int k = 0; k < lanes<Wide>; ++k) seen |= each[k] << (8 * k);
      if (options.features - first < 64)
        seen &= (std::uint64_t{1} << (options.features - first)) - 1;
      for (; seen != 0; seen &= seen - 1) sample.put(first + __builtin_ctzll(seen), 0, true);
    }
  }

  /// Geometric gaps, in double whatever the precision, so that both see the same entries.
  template <class Sample>
  SNIPE_INLINE void mark_by_gaps(Sample& sample, Index position) const {
    using Wide = typename Widest<double>::Type;
    const double per_log = 1 / logarithm(1 - data.observed);
    const auto n = static_cast<double>(options.features);
    sample.clear();
    for (int which = 0; which < lanes<Value>; ++which) {
      const Random<Wide> gaps{options.seed, first_trial + which, Purpose::mask, position, true};
      for (Index next = 0, index = 0; next < options.features; index += lanes<Wide>) {
        Bits<Wide> words[4];
        Wide lengths[4];
        gaps.words(index, words);
        SNIPE_UNROLLED_FOR (int k = 0; k < 4; ++k) {
          lengths[k] = min(logarithm(2 - one_and_fraction<Wide, 31>(words[k])) * per_log, n);
        }
        for (int k = 0; k < 4 * lanes<Wide>; ++k) {
          next += static_cast<Index>(lane(lengths[k % 4], k / 4)) + 1;
          if (next > options.features) break;
          sample.put_lane(next - 1, which, 0);
        }
      }
    }
  }

  /// Chooses the sample's entries, and sets each to 0.
  template <class Sample>
  SNIPE_KERNEL void mark(Sample sample, Index position) const {
    sample.restart();
    if (data.sampling == Sampling::leverage) {
      each_coin(position, [&](Index i, Value coin) { sample.put(i, 0, share(coin) < chances[i]); });
    } else if (data.sampling == Sampling::fixed) {
      const Index n = options.features;
      Value wanted = all<Value>(nearest(data.observed * static_cast<double>(n)));
      each_coin(position, [&](Index i, Value coin) {
        const Mask<Value> seen = share(coin) * all<Value>(n - i) < wanted;
        wanted -= indicator<Value>(seen);
        sample.put(i, 0, seen);
      });
    } else if (data.observed < gaps_below) {
      mark_by_gaps(sample, position);
    } else if constexpr (Block::sparse) {
      mark_by_bits(sample, position);
    } else {
      const Value bound = all<Value>(whole_base + static_cast<double>(heads()));
      each_coin(position, [&](Index i, Value coin) { sample.put(i, 0, coin < bound); });
    }
    sample.close();
  }

  SNIPE_KERNEL void draw_values(const Block& block, Index position, Arena<Value> spare) const {
    constexpr Index shared = 64;  // samples to a sequence, so that few normal numbers go unused
    const Matrix<Value> coefficients = spare.matrix(block.size, options.rank);
    Normals<Value> normals{};
    for (Index j = 0; j < block.size; ++j) {
      const Index number = position + j;
      mark(block[j], number);
      if (j == 0 || number % shared == 0)
        normals = {random(Purpose::coefficients, number / shared)};
      double deviation = 1;
      for (Index k = 0; k < options.rank; ++k, deviation *= data.decay) {
        coefficients(j, k) = normals[number % shared * options.rank + k] * all<Value>(deviation);
      }
      if (data.noise > 0) {
        Normals<Value> noise{random(Purpose::noise, number)};
        const Value size = all<Value>(data.noise);
        block[j].each([&](auto entry) { entry.raw += size * noise[entry.feature]; });
      }
    }
    add_fit(block, truth, coefficients);
  }
};

}  // namespace snipe::SNIPE_TARGET
