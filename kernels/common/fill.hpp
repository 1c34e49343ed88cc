// Stage 3, fill. The filled block is R = Ŝ W + E, with E the residual on the observed entries. Only
// E is stored, in the block's working values; these are the products that stand in for R.
//
// The dense and the sparse form of each product add the same terms in the same order.
#pragma once

#include "common/gram.hpp"
#include "common/window.hpp"

namespace snipe::SNIPE_TARGET {

/// Calls use(entry, its row of the factor · its sample's row of weights) for each entry.
template <class Block, class Value, class Use>
SNIPE_INLINE void each_fit(const Block block, Matrix<Value> factor, Matrix<Value> weights,
                           Use use) {
  if constexpr (Block::sparse) {
    with_width<2 * tile + 1>(factor.cols, [=](auto width) {
      constexpr int size = decltype(width)::size;
      const Index r = size <= 2 * tile ? size : factor.cols;  // common ranks are unrolled
      for (Index j = 0; j < block.size; ++j) {
        block[j].each([&](auto entry) {
          use(entry, dot(factor.left(r).row(entry.feature), weights.row(j)));
        });
      }
    });
  } else {
    product(
        factor, weights.top(block.size).t(), [](Index, Index) { return Value(0); },
        [=](Index i, Index j, Value fit) { use(block[j][i], fit); });
  }
}

/// Turns the working values into E.
template <class Block, class Value>
SNIPE_KERNEL void subtract_fit(const Block& block, Matrix<Value> factor, Matrix<Value> weights) {
  each_fit(block, factor, weights,
           [](auto entry, Value fit) { entry.work = entry.if_seen(entry.work - fit); });
}

/// out += E rows, where `rows` has one row for each sample and `out` one for each feature.
template <class Block, class Value>
SNIPE_KERNEL void spread(Matrix<Value> out, const Block& block, Matrix<Value> rows) {
  if constexpr (Block::sparse) {
    for (Index j = 0; j < block.size; ++j) {
      block[j].each([&](auto e) { add_multiple(out.row(e.feature), e.work, rows.row(j)); });
    }
  } else {
    multiply_add(out, block.work.t(), rows.top(block.size));
  }
}

/// Samples that a sparse `cross_products` lays side by side, in a table of features × this.
inline constexpr Index cross_width = 8;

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
        Value sum[cross_width] = {};
        block[j].each([&](auto e) {
          const Value* const row = table + e.feature * cross_width;
          for (Index k = 0; k < cross_width; ++k) sum[k] = mul_add(e.work, row[k], sum[k]);
        });
        for (Index k = 0; k < count; ++k) cross(j, first + k) = cross(first + k, j) = sum[k];
      }
      for (Index k = 0; k < count; ++k) {
        block[first + k].each([&](auto e) { table[e.feature * cross_width + k] = 0; });
      }
    }
  } else {
    form_gram(cross, block.work.t());
  }
}

/// One sample's number of entries, and the sum of its squared working values.
template <class Value>
struct Energy {
  Value entries = 0;
  Value squares = 0;
};

template <class Value, class Sample>
SNIPE_INLINE Energy<Value> energy_of(Sample sample) {
  Energy<Value> energy;
  sample.each([&](auto entry) {
    energy.entries += entry.if_seen(Value(1));
    energy.squares = mul_add(entry.work, entry.work, energy.squares);
  });
  return energy;
}

}  // namespace snipe::SNIPE_TARGET
