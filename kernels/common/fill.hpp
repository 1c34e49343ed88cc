// Stage 3, fill. The filled block is R = Ŝ W + E, with E the residual on the observed entries. Only
// E is stored, in the block's working values; these are the products that stand in for R.
//
// A GPU has its own in kernels/cuda/fill.cuh.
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
    // The next entry waits for this sum, and a CPU finishes a plain one sooner.
    squares = Team::alone ? squares + work * work : mul_add(work, work, squares);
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

/// Its number of entries.
template <class Block, class Value = typename Block::Value>
SNIPE_INLINE Value entries_of(const Block& block) {
  if constexpr (Scalar<Value>) {
    Value total;
    sum_entries(Matrix<Value>{&total, 1, 1, 1, 1}, block, [](Matrix<Value> sum, const Block& part) {
      sum(0, 0) = sum_over(part.size, [&](Index j) { return all<Value>(part[j].size); });
    });
    return total;
  } else {
    return energy_of(block).entries;
  }
}

/// A sample's weights for the columns of the factor from `col` on, in registers: `Size` of them,
/// which are summed in order.
template <class Value, int Size>
struct FewWeights {
  Value held[Size];

  SNIPE_INLINE FewWeights(Vector<Value> weights, Index /*col*/) {
    SNIPE_UNROLLED_FOR (int k = 0; k < Size; ++k) held[k] = weights.data[k];
  }
  /// sum + row · weights.
  SNIPE_INLINE Value add_fit(Value sum, const Value* row) const {
    SNIPE_UNROLLED_FOR (int k = 0; k < Size; ++k) sum = mul_add(row[k], held[k], sum);
    return sum;
  }
};

/// Or `Size` tiles of four, with four partial sums, so that a lone tracker can use SIMD along a
/// row. The last tile ends with the row, and has zeros where it overlaps the one before.
template <class Value, int Size>
struct ManyWeights {
  using Four = Tile<Value, 4>;
  Four held[Size];
  Index last;

  SNIPE_INLINE ManyWeights(Vector<Value> weights, Index col)
      : last(min(Index{4} * (Size - 1), weights.size - col - 4)) {
    SNIPE_UNROLLED_FOR (int k = 0; k + 1 < Size; ++k)
      held[k] = Four::load(weights.data + col + 4 * k, 1);
    Value tail[4];
    SNIPE_UNROLLED_FOR (int k = 0; k < 4; ++k)
      tail[k] = last + k < 4 * (Size - 1) ? Value(0) : weights.data[col + last + k];
    held[Size - 1] = Four::load(tail, 1);
  }
  SNIPE_INLINE Value add_fit(Value sum, const Value* row) const {
    Four parts = Four::load(row + last, 1).times(held[Size - 1]);
    SNIPE_UNROLLED_FOR (int k = 0; k + 1 < Size; ++k)
      parts.add(Four::load(row + 4 * k, 1), held[k]);
    return sum + sum_of(parts);
  }
};

/// The most columns of the factor in one pass of a fit.
inline constexpr int fit_columns = 32;

/// Calls body(held) for a type of weights that suits the rank r, from column `col` on.
template <class Value, class Body>
SNIPE_INLINE void with_weights(Index r, Index col, Body body) {
  constexpr int few = 6;
  if (r <= few) {
    with_width<few>(r, [&]<int Size>(Width<Size>) SNIPE_INLINE_LAMBDA {
      body(std::type_identity<FewWeights<Value, Size>>{});
    });
  } else {
    with_width<fit_columns / 4>((r - col + 3) / 4, [&]<int Size>(Width<Size>) SNIPE_INLINE_LAMBDA {
      body(std::type_identity<ManyWeights<Value, Size>>{});
    });
  }
}

/// Calls pass(j, fit) for each sample, where fit(start, entry) = start + the entry's row of the
/// factor · the sample's weights, both from `col` on.
template <class Value, class Pass>
SNIPE_INLINE void each_fit(Index samples, Matrix<Value> factor, Matrix<Value> weights, Index col,
                           Pass pass) {
  const Value* const rows = factor.data + col;
  with_weights<Value>(weights.cols, col,
                      [&]<class Held>(std::type_identity<Held>) SNIPE_INLINE_LAMBDA {
                        for (Index j = 0; j < samples; ++j) {
                          const Held held(weights.row(j), col);
                          pass(j, [&](Value start, auto entry) SNIPE_INLINE_LAMBDA {
                            return held.add_fit(start, rows + entry.feature * factor.row_step);
                          });
                        }
                      });
}

/// Turns the working values into E, and calls note(j, energy) for each sample.
template <class Value, class Note>
SNIPE_INLINE void subtract_fit(const Block<Value> block, Matrix<Value> factor,
                               Matrix<Value> weights, Note note) {
  for (Index col = 0; col < factor.cols; col += fit_columns) {
    each_fit(block.size, factor, weights, col, [&](Index j, auto fit) SNIPE_INLINE_LAMBDA {
      Energy<Value> energy;
      block[j].each([&](auto entry) SNIPE_INLINE_LAMBDA {
        const Value residual = entry.if_seen(-fit(-entry.work, entry));
        energy.add(entry, residual);
        entry.work = residual;
      });
      if constexpr (Scalar<Value>) energy.entries = all<Value>(block[j].size);
      if (col + fit_columns >= factor.cols) note(j, energy);
    });
  }
}

/// The same, with each sample's energy as a row of `energies`.
template <class Value>
SNIPE_KERNEL void subtract_fit_into(Matrix<Value> energies, const Block<Value>& block,
                                    Matrix<Value> factor, Matrix<Value> weights) {
  subtract_fit(block, factor, weights, [=](Index j, const Energy<Value>& energy) {
    energy.store({energies.data + 2 * j, 2, 1});
  });
}

/// Sets the raw values of marked entries to factor · weightsᵀ, or adds that.
template <class Value>
SNIPE_KERNEL void add_fit(const Block<Value> block, Matrix<Value> factor, Matrix<Value> weights,
                          bool adds) {
  for (Index col = 0; col < factor.cols; col += fit_columns) {
    each_fit(block.size, factor, weights, col, [&](Index j, auto fit) SNIPE_INLINE_LAMBDA {
      if (!Scalar<Value> || adds || col > 0) {
        block[j].each([&](auto entry) SNIPE_INLINE_LAMBDA { entry.raw = fit(entry.raw, entry); });
      } else {
        block[j].each([&](auto entry) SNIPE_INLINE_LAMBDA { entry.raw = fit(0, entry); });
      }
    });
  }
}

/// out = factorᵀ × the working values of the block's one sample. Returns its number of entries.
template <class Value>
SNIPE_INLINE Value project(Vector<Value> out, const Block<Value>& block, Matrix<Value> factor) {
  Value entries = 0;
  clear(as_row(out));
  block[0].each([&](auto entry) {
    add_multiple(out, entry.work, factor.row(entry.feature));
    entries += entry.if_seen(Value(1));
  });
  return entries;
}

/// Covers the columns with calls of body(first, width), for tiles that leave a few registers free.
template <class Value, class Body>
SNIPE_INLINE void in_strips(Index cols, Body body) {
  Index col = 0;
  const auto strip = [&](auto width) SNIPE_INLINE_LAMBDA {
    body(col, width);
    col += width.size;
  };
  // NOLINTBEGIN(bugprone-infinite-loop): each strip moves the column on.
  if constexpr (Scalar<Value>) {
    while (cols - col > Tiling<Value>::cols) {
      with_width<6>((cols - col) / 4,
                    [&](auto fours) SNIPE_INLINE_LAMBDA { strip(Width<4 * fours.size>{}); });
    }
  }
  while (col < cols) with_width<Tiling<Value>::cols>(cols - col, strip);
  // NOLINTEND(bugprone-infinite-loop)
}

template <class Value, int Size>
SNIPE_INLINE void add_to_row(Value* row, Value a, const Tile<Value, Size>& x) {
  auto sum = Tile<Value, Size>::load(row, 1);
  sum.add(a, x);
  sum.store(row, 1);
}

template <class Value>
SNIPE_KERNEL void spread_in_strips(Matrix<Value> out, const Block<Value> block,
                                   Matrix<Value> rows) {
  in_strips<Value>(out.cols, [&](Index col, auto width) SNIPE_INLINE_LAMBDA {
    for (Index j = 0; j < block.size; ++j) {
      auto row = rows.row(j).load(col, width);
      block[j].each([&](auto entry) SNIPE_INLINE_LAMBDA {
        add_to_row(out.row(entry.feature).data + col, entry.work, row);
      });
    }
  });
}

/// out += E rows, where `rows` has one row for each sample and `out` one for each feature.
template <class Value>
SNIPE_INLINE void spread(Matrix<Value> out, const Block<Value>& block, Matrix<Value> rows) {
  if (!Scalar<Value> && block.size > 1)
    return multiply_add(out, block.work.t(), rows.top(block.size));
  each_feature_tile(block, [&](const auto& part) { spread_in_strips(out, part, rows); });
}

/// a += (stretch · a wᵀ + pull · e) w, for a row w and the residual e of the block's one sample. It
/// may use up w.
template <class Value>
SNIPE_KERNEL void turn_rows(Matrix<Value> a, const Block<Value>& block, Matrix<Value> w,
                            Value stretch, Value pull, Arena<Value> spare) {
  const Matrix<Value> stretched = spare.matrix(1, w.cols);
  Value* const moves = spare.take(a.rows);
  copy_scaled(stretched, w, stretch);
  for (Index col = 0; col < a.cols; col += fit_columns) {
    each_fit(1, a, stretched, col, [&](Index, auto fit) SNIPE_INLINE_LAMBDA {
      EveryRow{a.rows}.each([&](auto row) SNIPE_INLINE_LAMBDA {
        moves[row.feature] = fit(col > 0 ? moves[row.feature] : Value(0), row);
      });
    });
  }
  block[0].each(
      [=](auto entry) { moves[entry.feature] = mul_add(pull, entry.work, moves[entry.feature]); });
  in_strips<Value>(a.cols, [&](Index col, auto width) SNIPE_INLINE_LAMBDA {
    auto along = w.row(0).load(col, width);
    for (Index i = 0; i < a.rows; ++i) add_to_row(&a(i, col), moves[i], along);
  });
}

/// Samples that a lone tracker's `cross_products` lays side by side, in a table with a row for each
/// feature, and four values more for loads to run into.
SNIPE_INLINE Index cross_width(Index samples) { return samples <= 24 ? samples : 16; }
SNIPE_INLINE Index cross_table_size(Index features, Index samples) {
  return features * min(samples, 24) + 4;
}

/// The same on a GPU. An odd width spreads the rows over the banks of shared memory.
SNIPE_INLINE Index team_cross_width(Index samples) { return samples <= 6 ? 3 : 5; }
/// For more samples, where shared memory has the room.
inline constexpr Index widest_cross_table = 10;

/// Row j of EᵀE, for the `count` samples from `first` on, which are in the table. If j is the next
/// of those, it then joins them. The table's first row is feature `origin`'s.
template <bool Joins, class Value>
SNIPE_INLINE void cross_row(Matrix<Value> cross, SparseSample<Value> sample, Index j, Index first,
                            Index count, Value* table, Index origin, Index width) {
  with_width<6>((count + 3) / 4, [&](auto fours) SNIPE_INLINE_LAMBDA {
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
SNIPE_KERNEL void cross_by_table(Matrix<Value> cross, const Block<Value> block, Value* table) {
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
template <class Value>
SNIPE_INLINE void cross_products(Matrix<Value> cross, const Block<Value>& block, Value* table) {
  if constexpr (Scalar<Value>) {
    sum_entries(cross, block,
                [=](Matrix<Value> sums, const auto& part) { cross_by_table(sums, part, table); });
  } else if (block.size > 1) {
    form_gram(cross, block.work.t());
  } else {
    cross(0, 0) = 0;
    block[0].each([=](auto e) { cross(0, 0) = mul_add(e.work, e.work, cross(0, 0)); });
  }
}

}  // namespace snipe::SNIPE_TARGET
