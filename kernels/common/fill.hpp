// Stage 3, fill. The filled block is R = Ŝ W + E, with E the residual on the observed entries. Only
// E is stored, in the block's working values; these are the products that stand in for R.
//
// The dense and the sparse form of each product add the same terms in the same order.
#pragma once

#include "common/gram.hpp"
#include "common/window.hpp"

namespace snipe::SNIPE_TARGET {

/// One sample's number of entries, and the sum of its squared working values.
template <class Value>
struct Energy {
  Value entries = 0;
  Value squares = 0;

  template <class Entry>
  SNIPE_INLINE void add(const Entry& entry, Value work) {
    entries += entry.if_seen(Value(1));
    squares = mul_add(work, work, squares);
  }
};

template <class Value, class Sample>
SNIPE_INLINE Energy<Value> energy_of(Sample sample) {
  Energy<Value> energy;
  sample.each([&](auto entry) { energy.add(entry, entry.work); });
  return energy;
}

/// Calls use(entry, its row of the factor · w) for each entry.
template <class Sample, class Value, class Use>
SNIPE_INLINE void each_fit(const Sample sample, Matrix<Value> factor, Vector<Value> w, Use use) {
  constexpr int most_held = 2 * Tiling<Value>::gram;  // weights in registers
  if (w.size > most_held)
    return sample.each([&](auto entry) { use(entry, dot(factor.row(entry.feature), w)); });
  with_width<most_held>(w.size, [&](auto width) {
    constexpr int r = decltype(width)::size;
    Value held[r];
    SNIPE_UNROLLED_FOR (int k = 0; k < r; ++k) held[k] = w[k];
    sample.each([&](auto entry) {
      Value fit = 0;
      SNIPE_UNROLLED_FOR (int k = 0; k < r; ++k)
        fit = mul_add(factor(entry.feature, k), held[k], fit);
      use(entry, fit);
    });
  });
}

/// Turns a sample's working values into its column of E.
template <class Sample, class Value>
SNIPE_KERNEL Energy<Value> subtract_fit(const Sample sample, Matrix<Value> factor,
                                        Vector<Value> w) {
  Energy<Value> energy;
  each_fit(sample, factor, w, [&](auto entry, Value fit) {
    const Value residual = entry.if_seen(entry.work - fit);
    energy.add(entry, residual);
    entry.work = residual;
  });
  return energy;
}

/// out += E rows, where `rows` has one row for each sample and `out` one for each feature.
template <class Block, class Value>
SNIPE_KERNEL void spread(Matrix<Value> out, const Block& block, Matrix<Value> rows) {
  if constexpr (Block::sparse) {
    for (Index col = 0; col < out.cols; col += Tiling<Value>::cols) {
      with_width<Tiling<Value>::cols>(out.cols - col, [=](auto width) {
        for (Index j = 0; j < block.size; ++j) {
          auto row = rows.row(j).load(col, width);
          block[j].each([&](auto entry) {
            auto sum = out.row(entry.feature).load(col, width);
            sum.add(entry.work, row);
            out.row(entry.feature).store(col, sum);
          });
        }
      });
    }
  } else {
    multiply_add(out, block.work.t(), rows.top(block.size));
  }
}

/// Samples that a sparse `cross_products` lays side by side, in a table of features × this.
inline constexpr Index cross_width = 10;

/// cross = EᵀE. `table` is all zeros before and after.
template <class Block, class Value>
SNIPE_KERNEL void cross_products(Matrix<Value> cross, const Block& block, Value* table) {
  if constexpr (Block::sparse) {
    for (Index first = 0; first < block.size; first += cross_width) {
      const Index count = min(cross_width, block.size - first);
      for (Index k = 0; k < count; ++k) {
        block[first + k].each([&](auto e) { table[e.feature * cross_width + k] = e.work; });
      }
      for (Index j = first; j < block.size; ++j) {
        using Row = Strip<Value, cross_width>;
        Row sum = Row::zero();
        block[j].each(
            [&](auto e) { sum.add(e.work, Row::load(table + e.feature * cross_width, 1)); });
        Value sums[cross_width];
        sum.store(sums, 1);
        for (Index k = 0; k < count; ++k) cross(j, first + k) = cross(first + k, j) = sums[k];
      }
      for (Index k = 0; k < count; ++k) {
        block[first + k].each([&](auto e) { table[e.feature * cross_width + k] = 0; });
      }
    }
  } else {
    form_gram(cross, block.work.t());
  }
}

}  // namespace snipe::SNIPE_TARGET
