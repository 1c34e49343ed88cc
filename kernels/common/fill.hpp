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

/// Calls pass(first, together, walk) for each few samples, and for each few columns of the factor,
/// whose weights stay in registers. walk(use) calls use(s, entry, plus_fit) for each entry of
/// sample `first` + s, where plus_fit(x) = x + that part of the entry's row · the sample's weights.
template <class Block, class Value, class Pass>
SNIPE_INLINE void each_fit(const Block& block, Matrix<Value> factor, Matrix<Value> weights,
                           Index col, Pass pass) {
  with_width<Tiling<Value>::weights>(weights.cols - col, [&](auto width) SNIPE_INLINE_LAMBDA {
    constexpr int size = decltype(width)::size;
    const Value* const rows = factor.data + col;
    in_runs<Tiling<Value>::samples>(
        block.size, [&](Index first, auto together) SNIPE_INLINE_LAMBDA {
          constexpr int count = decltype(together)::size;
          Value held[count * size];
          SNIPE_UNROLLED_FOR (int k = 0; k < count * size; ++k)
            held[k] = weights.row(first + k / size).data[col + k % size];
          pass(first, together, [&](auto use) SNIPE_INLINE_LAMBDA {
            block.template each_of<count>(first, [&](int s, auto entry) SNIPE_INLINE_LAMBDA {
              const Value* const row = rows + entry.feature * factor.row_step;
              use(s, entry, [&](Value sum) SNIPE_INLINE_LAMBDA {
                SNIPE_UNROLLED_FOR (int k = 0; k < size; ++k)
                  sum = mul_add(row[k], held[s * size + k], sum);
                return sum;
              });
            });
          });
        });
  });
}

/// Turns the working values into E, given -W. One member calls note(j, energy) for each sample.
template <class Value, bool Sparse, class Note>
SNIPE_INLINE void subtract_fit(const Block<Value, Sparse> block, Matrix<Value> factor,
                               Matrix<Value> minus_w, Note note) {
  for (Index col = 0; col < factor.cols; col += Tiling<Value>::weights) {
    each_fit(block, factor, minus_w, col,
             [&](Index first, auto together, auto walk) SNIPE_INLINE_LAMBDA {
               Energy<Value> energies[decltype(together)::size];
               walk([&](int s, auto entry, auto plus_fit) SNIPE_INLINE_LAMBDA {
                 const Value residual = entry.if_seen(plus_fit(entry.work));
                 energies[s].add(entry, residual);
                 entry.work = residual;
               });
               if (col + Tiling<Value>::weights < factor.cols) return;
               SNIPE_UNROLLED_FOR (int s = 0; s < decltype(together)::size; ++s) {
                 if constexpr (Sparse) energies[s].entries = all<Value>(block[first + s].size);
                 note(first + s, energies[s]);
               }
             });
  }
}

/// Sets the raw values of marked entries to factor · weightsᵀ, or adds that.
template <class Value, bool Sparse>
SNIPE_KERNEL void add_fit(const Block<Value, Sparse> block, Matrix<Value> factor,
                          Matrix<Value> weights, bool adds) {
  for (Index col = 0; col < factor.cols; col += Tiling<Value>::weights) {
    each_fit(block, factor, weights, col, [&](Index, auto, auto walk) SNIPE_INLINE_LAMBDA {
      if (!Sparse || adds || col > 0) {
        walk([](int, auto entry, auto plus_fit)
                 SNIPE_INLINE_LAMBDA { entry.raw = plus_fit(entry.raw); });
      } else {
        walk([](int, auto entry, auto plus_fit)
                 SNIPE_INLINE_LAMBDA { entry.raw = plus_fit(entry.blank()); });
      }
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
            const Vector<Value> target = out.row(entry.feature);
            auto sum = target.load(col, width);
            sum.add(entry.work, row);
            target.store(col, sum);
          });
        }
      });
    }
  } else {
    multiply_add(out, block.work.t(), rows.top(block.size));
  }
}

/// Samples that a sparse `cross_products` lays side by side, in a table with a row for each
/// feature, and four values more for loads to run into.
SNIPE_INLINE Index cross_width(Index samples) { return min(samples, 16); }

/// Row j of EᵀE, for the `count` samples from `first` on, which are in the table. If j is the next
/// of those, it then joins them.
template <bool Joins, class Value>
SNIPE_INLINE void cross_row(Matrix<Value> cross, SparseSample<Value> sample, Index j, Index first,
                            Index count, Value* table, Index width) {
  with_width<4>((count + 3) / 4, [&](auto fours) SNIPE_INLINE_LAMBDA {
    constexpr int size = 4 * decltype(fours)::size;
    auto sum = Tile<Value, size>::zero();
    Value square = 0;
    sample.each([&](auto entry) SNIPE_INLINE_LAMBDA {
      Value* const row = table + entry.feature * width;
      const Value residual = entry.work;
      sum.add(residual, Tile<Value, size>::load(row, 1));
      if constexpr (Joins) {
        square = mul_add(residual, residual, square);
        row[count] = residual;
      }
    });
    Value sums[size];
    sum.store(sums, 1);
    for (Index k = 0; k < count; ++k) cross(j, first + k) = sums[k];
    if constexpr (Joins) cross(j, j) = square;
  });
}

/// cross = EᵀE. `table` is all zeros before and after.
template <class Value, bool Sparse>
SNIPE_KERNEL void cross_products(Matrix<Value> cross, const Block<Value, Sparse> block,
                                 Value* table) {
  if constexpr (Sparse) {
    const Index width = cross_width(block.size);
    for (Index first = 0; first < block.size; first += width) {
      const Index end = min(first + width, block.size);
      Index entries = 0;
      for (Index j = first; j < end; entries += block[j++].size)
        cross_row<true>(cross, block[j], j, first, j - first, table, width);
      for (Index j = end; j < block.size; ++j)
        cross_row<false>(cross, block[j], j, first, width, table, width);
      if (block.length() * width * Index{sizeof(Value)} < 64 * entries) {
        __builtin_memset(table, 0, block.length() * width * sizeof(Value));
      } else {
        for (Index j = first; j < end; ++j)
          block[j].each([&](auto entry) { table[entry.feature * width + (j - first)] = 0; });
      }
    }
    mirror(cross);
  } else {
    form_gram(cross, block.work.t());
  }
}

}  // namespace snipe::SNIPE_TARGET
