// Stage 3, fill. The filled block is R = Ŝ W + E, with E the residual on the observed entries. Only
// E is stored, in the block's working values; these are the products that stand in for R.
//
// The dense and the sparse form of each product add the same terms in the same order. A GPU has its
// own in kernels/cuda/fill.cuh.
#pragma once

#include "common/feature_sums.hpp"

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

  SNIPE_INLINE void store(Vector<Value> pair) const {
    pair[0] = entries;
    pair[1] = squares;
  }
};

/// That of all samples, on the features at hand.
template <class Block, class Value = typename Block::Value>
SNIPE_INLINE Energy<Value> energy_here(const Block& block) {
  Energy<Value> total;
  Team::split(block.size, block.length(), [&](Index j, auto share) {
    Energy<Value> own;
    block[j].each([&](auto entry) { own.add(entry, entry.work); }, share);
    total = {total.entries + own.entries, total.squares + own.squares};
  });
  return {Team::reduce(total.entries, Plus{}), Team::reduce(total.squares, Plus{})};
}

/// The same on all of the tracker's features.
template <class Block, class Value = typename Block::Value>
SNIPE_INLINE Energy<Value> energy_of(const Block& block) {
  if constexpr (may_be_sliced<Value>) {
    Value total[2];
    sum_entries(Matrix<Value>{total, 1, 2, 2, 1}, block, [](Matrix<Value> sums, const Block& part) {
      energy_here(part).store(sums.row(0));
    });
    return {total[0], total[1]};
  } else {
    return energy_here(block);
  }
}

/// A sample's weights for the columns of the factor from `col` on, in registers: `Size` of them,
/// which are summed in order.
template <class Value, int Size>
struct FewWeights {
  Value held[Size];

  SNIPE_INLINE void read(Vector<Value> weights, Index /*col*/) {
    SNIPE_UNROLLED_FOR (int k = 0; k < Size; ++k) held[k] = weights.data[k];
  }
  template <int Count>
  SNIPE_INLINE static void add_fits(Value (&sums)[Count], const FewWeights* weights,
                                    const Value* row) {
    SNIPE_UNROLLED_FOR (int k = 0; k < Size; ++k) {
      const Value x = Count > 1 ? in_register(row[k]) : row[k];
      SNIPE_UNROLLED_FOR (int s = 0; s < Count; ++s)
        sums[s] = mul_add(x, weights[s].held[k], sums[s]);
    }
  }
};

/// Or `Size` tiles of four, with four partial sums, so that a lone tracker can use SIMD along a
/// row. The last tile ends with the row, and has zeros where it overlaps the one before.
template <class Value, int Size>
struct ManyWeights {
  using Four = Tile<Value, 4>;
  Four held[Size];
  Index last;

  SNIPE_INLINE void read(Vector<Value> weights, Index col) {
    last = min(Index{4} * (Size - 1), weights.size - col - 4);
    SNIPE_UNROLLED_FOR (int k = 0; k + 1 < Size; ++k)
      held[k] = Four::load(weights.data + col + 4 * k, 1);
    Value tail[4];
    SNIPE_UNROLLED_FOR (int k = 0; k < 4; ++k)
      tail[k] = last + k < 4 * (Size - 1) ? Value(0) : weights.data[col + last + k];
    held[Size - 1] = Four::load(tail, 1);
  }
  SNIPE_INLINE static void add_fits(Value (&sums)[1], const ManyWeights* weights,
                                    const Value* row) {
    Four parts = Four::load(row + weights->last, 1).times(weights->held[Size - 1]);
    SNIPE_UNROLLED_FOR (int k = 0; k + 1 < Size; ++k)
      parts.add(Four::load(row + 4 * k, 1), weights->held[k]);
    sums[0] += sum_of(parts);
  }
};

/// Dense samples whose weights fit in the registers together. Each hides the others' latency.
template <class Value, int Size>
inline constexpr int fitted_together = lanes<Value> == 1     ? 1
                                       : sizeof(Value) == 64 ? 4
                                       : Size <= 5           ? 2
                                                             : 1;

/// The most columns of the factor in one pass of a fit.
inline constexpr int fit_columns = 32;

/// Calls pass(first, together, walk) for each few samples. walk(start, use) calls use(s, entry,
/// sum) for each entry of sample `first` + s, where sum = start(entry) + the entry's row of the
/// factor · the sample's weights, both from `col` on.
template <class Held, int Together, class Block, class Value, class Pass>
SNIPE_INLINE void each_fit_with(const Block& block, Matrix<Value> factor, Matrix<Value> weights,
                                Index col, Pass pass) {
  const Value* const rows = factor.data + col;
  in_runs<Together>(block.size, [&](Index first, auto together) SNIPE_INLINE_LAMBDA {
    constexpr int count = decltype(together)::size;
    Held held[count];
    SNIPE_UNROLLED_FOR (int s = 0; s < count; ++s) held[s].read(weights.row(first + s), col);
    pass(first, together, [&](auto start, auto use) SNIPE_INLINE_LAMBDA {
      block.template each_of<count>(first, [&](auto at) SNIPE_INLINE_LAMBDA {
        Value sums[count];
        SNIPE_UNROLLED_FOR (int s = 0; s < count; ++s) sums[s] = start(at(s));
        Held::add_fits(sums, held, rows + at(0).feature * factor.row_step);
        SNIPE_UNROLLED_FOR (int s = 0; s < count; ++s) use(s, at(s), sums[s]);
      });
    });
  });
}

/// The same with the form of weights that suits the rank.
template <class Block, class Value, class Pass>
SNIPE_INLINE void each_fit(const Block& block, Matrix<Value> factor, Matrix<Value> weights,
                           Index col, Pass pass) {
  const bool is_known = KnownSizes::with(weights.cols, [&](auto width) SNIPE_INLINE_LAMBDA {
    constexpr int size = decltype(width)::size;
    each_fit_with<FewWeights<Value, size>, fitted_together<Value, size>>(block, factor, weights,
                                                                         col, pass);
    return true;
  });
  if (is_known) return;
  with_width<fit_columns / 4>((weights.cols - col + 3) / 4, [&](auto width) SNIPE_INLINE_LAMBDA {
    each_fit_with<ManyWeights<Value, decltype(width)::size>, 1>(block, factor, weights, col, pass);
  });
}

/// Turns the working values into E, given -W. One member calls note(j, energy) for each sample.
template <class Value, bool Sparse, class Note>
SNIPE_INLINE void subtract_fit(const Block<Value, Sparse> block, Matrix<Value> factor,
                               Matrix<Value> minus_w, Note note) {
  for (Index col = 0; col < factor.cols; col += fit_columns) {
    each_fit(block, factor, minus_w, col,
             [&](Index first, auto together, auto walk) SNIPE_INLINE_LAMBDA {
               Energy<Value> energies[decltype(together)::size];
               walk([](auto entry) SNIPE_INLINE_LAMBDA { return entry.work; },
                    [&](int s, auto entry, Value sum) SNIPE_INLINE_LAMBDA {
                      const Value residual = entry.if_seen(sum);
                      energies[s].add(entry, residual);
                      entry.work = residual;
                    });
               if (col + fit_columns < factor.cols) return;
               SNIPE_UNROLLED_FOR (int s = 0; s < decltype(together)::size; ++s) {
                 if constexpr (Sparse) energies[s].entries = all<Value>(block[first + s].size);
                 note(first + s, energies[s]);
               }
             });
  }
}

/// The same, with each sample's energy as a row of `energies`.
template <class Value>
SNIPE_KERNEL void subtract_fit_into(Matrix<Value> energies, const Block<Value, true>& block,
                                    Matrix<Value> factor, Matrix<Value> minus_w) {
  subtract_fit(block, factor, minus_w, [=](Index j, const Energy<Value>& energy) {
    energy.store({energies.data + 2 * j, 2, 1});
  });
}

/// Sets the raw values of marked entries to factor · weightsᵀ, or adds that.
template <class Value, bool Sparse>
SNIPE_KERNEL void add_fit(const Block<Value, Sparse> block, Matrix<Value> factor,
                          Matrix<Value> weights, bool adds) {
  const auto keep = [](int, auto entry, Value sum) SNIPE_INLINE_LAMBDA { entry.raw = sum; };
  for (Index col = 0; col < factor.cols; col += fit_columns) {
    each_fit(block, factor, weights, col, [&](Index, auto, auto walk) SNIPE_INLINE_LAMBDA {
      if (!Sparse || adds || col > 0) {
        walk([](auto entry) SNIPE_INLINE_LAMBDA { return entry.raw; }, keep);
      } else {
        walk([](auto entry) SNIPE_INLINE_LAMBDA { return entry.blank(); }, keep);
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

template <int Cols, class Value>
SNIPE_KERNEL void spread_strip(Matrix<Value> out, const Block<Value, true> block,
                               Matrix<Value> rows) {
  for (Index j = 0; j < block.size; ++j) {
    auto row = rows.row(j).load(0, Width<Cols>{});
    block[j].each([&](auto entry) SNIPE_INLINE_LAMBDA {
      const Vector<Value> target = out.row(entry.feature);
      auto sum = target.load(0, Width<Cols>{});
      sum.add(entry.work, row);
      target.store(0, sum);
    });
  }
}

template <class Value>
SNIPE_KERNEL void spread_in_strips(Matrix<Value> out, const Block<Value, true>& block,
                                   Matrix<Value> rows) {
  Index col = 0;
  const auto strip = [&](auto width) SNIPE_INLINE_LAMBDA {
    spread_strip<decltype(width)::size>(out.columns(col, width.size), block,
                                        rows.columns(col, width.size));
    col += width.size;
  };
  while (out.cols - col > Tiling<Value>::cols) {
    with_width<6>((out.cols - col) / 4, [&](auto fours) SNIPE_INLINE_LAMBDA {
      strip(Width<4 * decltype(fours)::size>{});
    });
  }
  if (col < out.cols) with_width<Tiling<Value>::cols>(out.cols - col, strip);
}

/// out += E rows, where `rows` has one row for each sample and `out` one for each feature.
template <class Value, bool Sparse>
SNIPE_INLINE void spread(Matrix<Value> out, const Block<Value, Sparse>& block, Matrix<Value> rows) {
  if constexpr (Sparse) {
    each_feature_tile(block, [&](const auto& part) { spread_in_strips(out, part, rows); });
  } else {
    multiply_add(out, block.work.t(), rows.top(block.size));
  }
}

/// Samples that a sparse `cross_products` lays side by side, in a table with a row for each
/// feature, and four values more for loads to run into.
SNIPE_INLINE Index cross_width(Index samples) { return min(samples, 16); }

/// The same on a GPU. An odd width spreads the rows over the banks of shared memory.
SNIPE_INLINE Index team_cross_width(Index samples) { return samples <= 6 ? 3 : 5; }
/// For more samples, where shared memory has the room.
inline constexpr Index widest_cross_table = 10;

/// Row j of EᵀE, for the `count` samples from `first` on, which are in the table. If j is the next
/// of those, it then joins them. The table's first row is feature `origin`'s.
template <bool Joins, class Value>
SNIPE_INLINE void cross_row(Matrix<Value> cross, SparseSample<Value> sample, Index j, Index first,
                            Index count, Value* table, Index origin, Index width) {
  with_width<4>((count + 3) / 4, [&](auto fours) SNIPE_INLINE_LAMBDA {
    constexpr int size = 4 * decltype(fours)::size;
    auto sum = Tile<Value, size>::zero();
    Value square = 0;
    sample.each([&](auto entry) SNIPE_INLINE_LAMBDA {
      Value* const row = table + (entry.feature - origin) * width;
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

template <class Value>
SNIPE_KERNEL void cross_by_table(Matrix<Value> cross, const Block<Value, true> block,
                                 Value* table) {
  const Index width = cross_width(block.size);
  const Index origin = block.origin();
  for (Index first = 0; first < block.size; first += width) {
    const Index end = min(first + width, block.size);
    Index entries = 0;
    for (Index j = first; j < end; entries += block[j++].size)
      cross_row<true>(cross, block[j], j, first, j - first, table, origin, width);
    for (Index j = end; j < block.size; ++j)
      cross_row<false>(cross, block[j], j, first, width, table, origin, width);
    if (block.length() * width * Index{sizeof(Value)} < 64 * entries) {
      __builtin_memset(table, 0, block.length() * width * sizeof(Value));
    } else {
      for (Index j = first; j < end; ++j)
        block[j].each([&](auto e) { table[(e.feature - origin) * width + (j - first)] = 0; });
    }
  }
  mirror(cross);
}

/// cross = EᵀE. `table` is all zeros before and after.
template <class Value, bool Sparse>
SNIPE_INLINE void cross_products(Matrix<Value> cross, const Block<Value, Sparse>& block,
                                 Value* table) {
  if constexpr (Sparse) {
    sum_entries(cross, block,
                [=](Matrix<Value> sums, const auto& part) { cross_by_table(sums, part, table); });
  } else {
    form_gram(cross, block.work.t());
  }
}

}  // namespace snipe::SNIPE_TARGET
