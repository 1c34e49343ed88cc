// Stage 3, fill. The filled block is R = Ŝ W + E, with E the residual on the observed entries. Only
// E is stored, in the block's working values; these are the products that stand in for R.
//
// The dense and the sparse form of each product add the same terms in the same order. A GPU has its
// own in kernels/cuda/fill.cuh.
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
    entries = select(entry.seen(), entries + 1, entries);
    squares = mul_add(work, work, squares);
  }
};

/// That of all samples.
template <class Block, class Value = typename Block::Value>
SNIPE_INLINE Energy<Value> energy_of(const Block& block) {
  Energy<Value> total;
  Team::split(block.size, block.length(), [&](Index j, auto share) {
    Energy<Value> own;
    block[j].each([&](auto entry) { own.add(entry, entry.work); }, share);
    total = {total.entries + own.entries, total.squares + own.squares};
  });
  return {Team::reduce(total.entries, Plus{}), Team::reduce(total.squares, Plus{})};
}

/// Calls use(s, entry, plus_fit) for each entry of sample `first` + s, for s below `Count`, where
/// plus_fit(x) = x + the entry's row of the factor · the sample's row of weights. The weights are
/// held in registers, so only those from `col` on that fit are taken.
template <int Count, class Block, class Value, class Use>
SNIPE_INLINE void each_fit(const Block& block, Index first, Matrix<Value> factor,
                           Matrix<Value> weights, Index col, Use use) {
  with_width<Tiling<Value>::weights>(weights.cols - col, [&](auto width) SNIPE_INLINE_LAMBDA {
    constexpr int size = decltype(width)::size;
    Value held[Count * size];
    SNIPE_UNROLLED_FOR (int s = 0; s < Count; ++s) {
      SNIPE_UNROLLED_FOR (int k = 0; k < size; ++k)
        held[s * size + k] = weights(first + s, col + k);
    }
    block.template each_of<Count>(first, [&](int s, auto entry) SNIPE_INLINE_LAMBDA {
      use(s, entry, [&](Value sum) SNIPE_INLINE_LAMBDA {
        SNIPE_UNROLLED_FOR (int k = 0; k < size; ++k)
          sum = mul_add(factor(entry.feature, col + k), held[s * size + k], sum);
        return sum;
      });
    });
  });
}

/// Turns the working values of `Count` samples into their columns of E, given -W.
template <int Count, class Block, class Value>
SNIPE_KERNEL void subtract_fit(const Block& block, Index first, Matrix<Value> factor,
                               Matrix<Value> minus_w, Energy<Value> (&out)[Count]) {
  SNIPE_FOR (Index col = 0; col < factor.cols; col += Tiling<Value>::weights) {
    Energy<Value> energies[Count];
    each_fit<Count>(block, first, factor, minus_w, col,
                    [&](int s, auto entry, auto plus_fit) SNIPE_INLINE_LAMBDA {
                      const Value residual = entry.if_seen(plus_fit(entry.work));
                      energies[s].add(entry, residual);
                      entry.work = residual;
                    });
    SNIPE_UNROLLED_FOR (int s = 0; s < Count; ++s) out[s] = energies[s];
  }
}

/// The same for all samples. One member calls note(j, energy) for each.
template <class Value, bool Sparse, class Note>
SNIPE_INLINE void subtract_fit(const Block<Value, Sparse>& block, Matrix<Value> factor,
                               Matrix<Value> minus_w, Note note) {
  in_runs<Tiling<Value>::samples>(block.size, [&](Index first, auto width) {
    Energy<Value> energies[decltype(width)::size];
    subtract_fit(block, first, factor, minus_w, energies);
    for (const Energy<Value>& energy : energies) note(first++, energy);
  });
}

/// Adds factor · weightsᵀ to the raw values.
template <class Value, bool Sparse>
SNIPE_KERNEL void add_fit(const Block<Value, Sparse>& block, Matrix<Value> factor,
                          Matrix<Value> weights) {
  SNIPE_FOR (Index col = 0; col < factor.cols; col += Tiling<Value>::weights) {
    in_runs<Tiling<Value>::samples>(block.size, [&](Index first, auto count) {
      each_fit<decltype(count)::size>(block, first, factor, weights, col,
                                      [](int, auto entry, auto plus_fit)
                                          SNIPE_INLINE_LAMBDA { entry.raw = plus_fit(entry.raw); });
    });
  }
}

/// out = factorᵀ × the working values of the block's one sample. Returns its number of entries.
template <class Value, bool Sparse>
SNIPE_INLINE Value project(Vector<Value> out, const Block<Value, Sparse>& block,
                           Matrix<Value> factor) {
  Value entries = 0;
  clear(as_row(out));
  block[0].each([&](auto entry) {
    add_multiple(out, entry.work, factor.row(entry.feature));
    entries += entry.if_seen(Value(1));
  });
  return entries;
}

/// out += E rows, where `rows` has one row for each sample and `out` one for each feature.
template <class Value, bool Sparse>
SNIPE_KERNEL void spread(Matrix<Value> out, const Block<Value, Sparse>& block, Matrix<Value> rows) {
  if constexpr (Sparse) {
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
template <class Value, bool Sparse>
SNIPE_KERNEL void cross_products(Matrix<Value> cross, const Block<Value, Sparse>& block,
                                 Value* table) {
  if constexpr (Sparse) {
    for (Index first = 0; first < block.size; first += cross_width) {
      const Index count = min(cross_width, block.size - first);
      for (Index k = 0; k < count; ++k) {
        block[first + k].each([&](auto e) { table[e.feature * cross_width + k] = e.work; });
      }
      for (Index j = first; j < block.size; ++j) {
        using Row = Tile<Value, cross_width>;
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
