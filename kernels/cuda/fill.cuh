// The products with E of kernels/common/fill.hpp, for a team.
#pragma once

#include "common/fill.hpp"
#include "cuda/window.cuh"

namespace snipe::SNIPE_TARGET {

/// x + the feature's row of the factor · w. Both have consecutive entries.
template <class Value>
SNIPE_INLINE Value plus_fit(Value x, Matrix<Value> factor, Index feature, const Value* w) {
  const Value* const row = factor.row(feature).data;
  SNIPE_FOR (Index k = 0; k < factor.cols; ++k) x = mul_add(row[k], w[k], x);
  return x;
}

template <class Value, class Note>
SNIPE_INLINE void subtract_fit(TeamBlock<Value> block, Matrix<Value> factor, Matrix<Value> minus_w,
                               Note note) {
  Team::sums(
      block.size, block.length(),
      [&](Index j, Team::Share share) {
        Tile<Value, 1> squares = Tile<Value, 1>::zero();
        block[j].each(
            [&](auto entry) SNIPE_INLINE_LAMBDA {
              const Value residual =
                  plus_fit(entry.work, factor, entry.feature, minus_w.row(j).data);
              squares.head = mul_add(residual, residual, squares.head);
              entry.work = residual;
            },
            share);
        return squares;
      },
      [&](Index j, Tile<Value, 1> squares) {
        note(j, {all<Value>(block[j].size), squares.head});
      });
}

template <class Value>
SNIPE_KERNEL void add_fit(TeamBlock<Value> block, Matrix<Value> factor, Matrix<Value> weights,
                          bool adds) {
  Team::split(block.size, block.length(), [&](Index j, Team::Share share) {
    block[j].each(
        [&](auto e) SNIPE_INLINE_LAMBDA {
          e.raw = plus_fit(adds ? e.raw : Value(0), factor, e.feature, weights.row(j).data);
        },
        share);
  });
}

template <class Value>
SNIPE_INLINE Value project(Vector<Value> out, TeamBlock<Value> block, Matrix<Value> factor) {
  Team::sums(
      out.size, block.length(),
      [&](Index k, Team::Share share) {
        Tile<Value, 1> sum = Tile<Value, 1>::zero();
        block[0].each([&](auto e) { sum.head = mul_add(e.work, factor(e.feature, k), sum.head); },
                      share);
        return sum;
      },
      [&](Index k, Tile<Value, 1> sum) { out[k] = sum.head; });
  return all<Value>(block[0].size);
}

/// Samples may share a feature, so they go in turn, each with a member for every entry of `out`
/// that it touches.
template <class Value>
SNIPE_KERNEL void spread(Matrix<Value> out, TeamBlock<Value> block, Matrix<Value> rows) {
  SNIPE_FOR (Index j = 0; j < block.size; ++j) {
    const TeamSample<Value> sample = block[j];
    Team::each(sample.size, out.cols, [&](Index k, Index col) {
      const SparseEntry<Value> entry = sample[k];
      out(entry.feature, col) = mul_add(entry.work, rows(j, col), out(entry.feature, col));
    });
  }
}

/// The number of the sample's first entry whose feature is at least `feature`.
template <class Value>
SNIPE_INLINE Index lower_bound(TeamSample<Value> sample, Index feature) {
  Index low = 0;
  for (Index high = sample.size; low < high;) {
    const Index middle = low + (high - low) / 2;
    if (sample[middle].feature < feature) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

/// An item of work is a pair of samples, whose sorted entries are merged. Members that share a pair
/// take consecutive stretches of the first.
template <class Value>
SNIPE_KERNEL void cross_products(Matrix<Value> cross, TeamBlock<Value> block, Value* /*table*/) {
  const Index b = block.size;
  const auto other = [=](Index item) { return (item % b + item / b) % b; };
  Team::sums(
      b * (b + 1) / 2, block.length(),
      [&](Index item, Team::Share share) {
        const TeamSample<Value> x = block[item % b];
        const TeamSample<Value> y = block[other(item)];
        const Index stretch = (x.size + share.stride - 1) / share.stride;
        Index i = share.first * stretch;
        const Index end = min(i + stretch, x.size);
        Index k = i > 0 && i < end ? lower_bound(y, x[i].feature) : 0;
        Tile<Value, 1> sum = Tile<Value, 1>::zero();
        while (i < end && k < y.size) {
          const SparseEntry<Value> p = x[i];
          const SparseEntry<Value> q = y[k];
          if (p.feature == q.feature) sum.head = mul_add(p.work, q.work, sum.head);
          i += p.feature <= q.feature ? 1 : 0;
          k += p.feature >= q.feature ? 1 : 0;
        }
        return sum;
      },
      [&](Index item, Tile<Value, 1> sum) {
        cross(item % b, other(item)) = cross(other(item), item % b) = sum.head;
      });
}

}  // namespace snipe::SNIPE_TARGET
