// kernels/trials/sampler.hpp for a team: members draw for one sample side by side, and a running
// sum says where their entries go.
#pragma once

#include "cuda/window.cuh"
#include "trials/sampler.hpp"

namespace snipe::SNIPE_TARGET {

/// A draw gives the coins of eight features. A member takes up to eight draws in a row.
template <class Value>
SNIPE_KERNEL void mark_by_coins(TeamBlock<Value> block, const Sampler<Value>& sampler,
                                Position position) {
  struct Found {
    Index amount;
    std::uint64_t seen;
  };
  const Index n = block.length();
  const Index draws = (n + 7) / 8U;
  const Index parts = Team::parts_for(block.size, draws * Team::least_steps);
  const Index run = draws > 8 * parts ? 8 : Team::quotient(draws + parts - 1, parts);
  const auto heads = static_cast<unsigned>(sampler.heads());
  const Vector<Value> chances = sampler.chances;
  const auto eight_coins = [&](const Random<Value>& coins, Index draw) SNIPE_INLINE_LAMBDA {
    Bits<Value> words[4];
    coins.words(draw, words);
    const auto coin = [&](int k) {
      return static_cast<unsigned>(words[k / 2] >> (16 * (k % 2))) & 0xffffU;
    };
    unsigned seen = 0;
    if (chances.size > 0) {
      SNIPE_UNROLLED_FOR (int k = 0; k < 8; ++k) {
        const Value chance = chances[min(8 * draw + k, n - 1)];
        seen |= (all<Value>(coin(k)) * all<Value>(0x1p-16) < chance ? 1U : 0U) << k;
      }
    } else {
      SNIPE_UNROLLED_FOR (int k = 7; k >= 0; --k) seen = seen << 1U | (coin(k) - heads) >> 31U;
    }
    return seen;
  };
  Team::scan<false>(
      block.size, draws * Team::least_steps,
      [runs = draws > 8 * parts ? (draws + 7) / 8 : parts](Index) { return runs; },
      [&](Index j, Index k) SNIPE_INLINE_LAMBDA {
        const Random<Value> coins = sampler.random(Purpose::mask, position + j);
        std::uint64_t seen = 0;
        SNIPE_FOR (Index draw = min(run * k + run, draws) - 1; draw >= run * k; --draw)
          seen = seen << 8U | eight_coins(coins, draw);
        const Index left = max(n - 8 * run * k, 0);
        if (left < 64) seen &= (std::uint64_t{1} << left) - 1;
        return Found{
            __popc(static_cast<unsigned>(seen)) + __popc(static_cast<unsigned>(seen >> 32U)), seen};
      },
      [&](Index j, Index k, Index place, Found found) SNIPE_INLINE_LAMBDA {
        auto low = static_cast<unsigned>(found.seen);
        auto high = static_cast<unsigned>(found.seen >> 32U);
        Index first = 8 * run * k - 1;
        TeamSample<Value>{block.slot(j), place + found.amount}.mark(place, [&] {
          if (low == 0) low = high, first += 32;
          const Index feature = first + __ffs(low);
          low &= low - 1;
          return feature;
        });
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
