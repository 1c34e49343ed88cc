// kernels/trials/sampler.hpp for a team: members draw for one sample side by side, and a running
// sum says where their entries go.
#pragma once

#include "cuda/window.cuh"
#include "trials/sampler.hpp"

namespace snipe::SNIPE_TARGET {

/// A draw gives the coins of eight features.
template <class Value>
SNIPE_KERNEL void mark_by_coins(TeamBlock<Value> block, const Sampler<Value>& sampler,
                                Position position) {
  struct Found {
    Index amount;
    unsigned seen;
  };
  const Index n = block.length();
  const auto heads = static_cast<unsigned>(sampler.heads());
  const Vector<Value> chances = sampler.chances;
  Team::scan<false>(
      block.size, n, [=](Index) { return (n + 7) / 8; },
      [&](Index j, Index draw) {
        Bits<Value> words[4];
        sampler.random(Purpose::mask, position + j).words(draw, words);
        unsigned seen = 0;
        SNIPE_UNROLLED_FOR (int k = 0; k < 8; ++k) {
          const auto coin = static_cast<unsigned>(words[k / 2] >> (16 * (k % 2))) & 0xffffU;
          const Index i = min(8 * draw + k, n - 1);
          const bool wins =
              chances.size > 0 ? all<Value>(coin) * all<Value>(0x1p-16) < chances[i] : coin < heads;
          seen |= (wins ? 1U : 0U) << k;
        }
        seen &= (1U << min(n - 8 * draw, 8)) - 1;
        return Found{__popc(seen), seen};
      },
      [&](Index j, Index draw, Index place, Found found) {
        const TeamSample<Value> sample{block.slot(j), 0};
        for (; found.seen != 0; found.seen &= found.seen - 1)
          sample.set(place++, 8 * draw + __ffs(found.seen) - 1, 0);
      },
      [&](Index j, Index size) {
        TeamSample<Value>{block.slot(j), size}.close();
      });
}

/// A draw gives four gaps. The team makes as many draws as nearly always reach the last feature,
/// and one member any that are still needed.
template <class Value>
SNIPE_KERNEL void mark_by_gaps(TeamBlock<Value> block, const Sampler<Value>& sampler,
                               Position position) {
  struct Found {
    Index amount;  ///< The features up to and with each of the four entries, the last first.
    Index earlier[3];
  };
  const Index n = block.length();
  const double per_log = 1 / logarithm(1 - sampler.data.observed);
  const double expected = sampler.data.observed * n;
  const auto draws = static_cast<Index>((expected + 3 * sqrt(expected)) / 4) + 1;
  const auto find = [&](Index j, Index draw) SNIPE_INLINE_LAMBDA {
    std::uint64_t words[4];
    Random<double>{sampler.options.seed, sampler.first_trial, Purpose::mask, position + j}.words(
        draw, words);
    Found found{};
    SNIPE_UNROLLED_FOR (int k = 0; k < 4; ++k) {
      if (k > 0) found.earlier[k - 1] = found.amount;
      found.amount += static_cast<Index>(sampler.template gap<double>(words[k], per_log)) + 1;
    }
    return found;
  };
  const auto emit = [&](Index j, Index draw, Index before, Found found) SNIPE_INLINE_LAMBDA {
    if (before > n) return;
    TeamSample<Value> sample{block.slot(j), 4 * draw};
    SNIPE_UNROLLED_FOR (int k = 0; k < 4; ++k) {
      const Index next = before + (k < 3 ? found.earlier[k] : found.amount);
      sample.put(next - 1, 0, next <= n);
    }
    if (before + found.amount > n) sample.close();
  };
  Team::scan<false>(
      block.size, 4 * draws, [=](Index) { return draws; }, find, emit,
      [&](Index j, Index before) {
        for (Index draw = draws; before <= n; ++draw) {
          const Found found = find(j, draw);
          emit(j, draw, before, found);
          before += found.amount;
        }
      });
}

/// Each choice depends on all before it, so a sample is one member's.
template <class Value>
SNIPE_KERNEL void mark_fixed(TeamBlock<Value> block, const Sampler<Value>& sampler,
                             Position position) {
  Team::each(block.size, [&](Index j) {
    TeamSample<Value> sample{block.slot(j), 0};
    sampler.mark_fixed(sample, position + j);
    sample.close();
  });
}

template <class Value>
SNIPE_INLINE void mark(TeamBlock<Value> block, const Sampler<Value>& sampler, Position position) {
  if (sampler.data.sampling == Sampling::fixed) return mark_fixed(block, sampler, position);
  draws_gaps(sampler.data) ? mark_by_gaps(block, sampler, position)
                           : mark_by_coins(block, sampler, position);
}

}  // namespace snipe::SNIPE_TARGET
