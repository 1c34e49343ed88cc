// Stage 1, Gram: G = Ŝᵀ P_ω Ŝ and c = Ŝᵀ y for one sample.
#pragma once

#include "common/product.hpp"
#include "common/window.hpp"

namespace snipe::SNIPE_TARGET {

/// Rows `From` to `To` of the square of G at (row, col); and with `Rhs`, c from `col` on. Of a
/// square on the diagonal only the lower triangle is kept, so the compiler drops the rest.
template <int From, int To, int Cols, bool Diagonal, bool Rhs, class Value, class Sample>
SNIPE_INLINE void gram_tile(Matrix<Value> gram, Vector<Value> rhs, Matrix<Value> factor,
                            Sample sample, Index row, Index col) {
  constexpr int rows = To - From + (Rhs ? 1 : 0);
  Tile<Value, Cols> sum[rows];
  SNIPE_UNROLLED_FOR (int a = 0; a < rows; ++a) sum[a] = Tile<Value, Cols>::zero();
  if constexpr (Sample::has_values) factor.col_step = 1;  // so that the compiler knows
  sample.each([&](auto entry) SNIPE_INLINE_LAMBDA {
    const Vector<Value> loadings = factor.row(entry.feature);
    if constexpr (Diagonal && From == 0) {
      Tile<Value, Cols> right = loadings.load(col, Width<Cols>{});
      SNIPE_UNROLLED_FOR (int a = 0; a < To; ++a) sum[a].add(entry.if_seen(right[a]), right);
      if constexpr (Rhs) sum[To].add(entry.value(), right);
    } else {
      Value lefts[rows];
      SNIPE_UNROLLED_FOR (int a = From; a < To; ++a)
        lefts[a - From] = entry.if_seen(loadings[row + a]);
      if constexpr (Rhs) lefts[rows - 1] = entry.value();
      add_outer(sum, lefts, &loadings[col], loadings.step);
    }
  });
  SNIPE_UNROLLED_FOR (int a = From; a < To; ++a) {
    SNIPE_UNROLLED_FOR (int b = 0; b < Cols; ++b) {
      if (!Diagonal || b <= a) gram(row + a, col + b) = gram(col + b, row + a) = sum[a - From][b];
    }
  }
  if constexpr (Rhs) rhs.store(col, sum[rows - 1]);
}

template <int From, int Size, class Value, class Sample>
SNIPE_INLINE void gram_square_below(Matrix<Value> gram, Matrix<Value> factor, Sample sample,
                                    Index row, Index col) {
  constexpr int to =
      From + Tiling<Value>::gram_rows < Size ? From + Tiling<Value>::gram_rows : Size;
  gram_tile<From, to, Tiling<Value>::gram, false, false>(gram, {}, factor, sample, row, col);
  if constexpr (to < Size) gram_square_below<to, Size>(gram, factor, sample, row, col);
}

/// The rows of the factor must have tiles.
template <class Value, class Sample>
SNIPE_KERNEL void form_gram(Matrix<Value> gram, Vector<Value> rhs, Matrix<Value> factor,
                            Sample sample) {
  constexpr int side = Tiling<Value>::gram;
  constexpr int corner = Tiling<Value>::gram_corner;
  const auto on_diagonal = [=]<int Size>(Width<Size>, Index row) SNIPE_INLINE_LAMBDA {
    // The first pass has as many rows as fit in the registers.
    constexpr int split = Size > 7                                      ? (Size > 9 ? 8 : Size - 2)
                          : Size > 3 && Tiling<Value>::gram_rows < side ? Size - 1
                                                                        : 0;
    if constexpr (split > 0)
      gram_tile<0, split, split, true, false>(gram, rhs, factor, sample, row, row);
    gram_tile<split, Size, Size, true, Sample::has_values>(gram, rhs, factor, sample, row, row);
  };
  Index row = 0;
  if (corner > side && factor.cols > side) {
    with_width<corner>(factor.cols, [=](auto width) SNIPE_INLINE_LAMBDA {
      if constexpr (width.size > side) on_diagonal(width, 0);
    });
    row = corner;
  }
  for (; row < factor.cols; row += side) {
    with_width<side>(factor.cols - row, [=](auto width) {
      on_diagonal(width, row);
      for (Index col = 0; col < row; col += side)
        gram_square_below<0, width.size>(gram, factor, sample, row, col);
    });
  }
}

/// A stand-in for a sample that sees every row and has no values.
struct EveryRow {
  static constexpr bool has_values = false;
  Index rows;

  struct Entry {
    Index feature;
    template <class Value>
    SNIPE_INLINE Value if_seen(Value x) const {
      return x;
    }
  };

  template <class Visit>
  SNIPE_INLINE void each(Visit visit) const {
    for (Index i = 0; i < rows; ++i) visit(Entry{i});
  }
};

/// gram = aᵀ a.
template <class Value>
SNIPE_INLINE void form_gram(Matrix<Value> gram, Matrix<Value> a) {
  if constexpr (Team::alone) {
    form_gram(gram, Vector<Value>{}, a, EveryRow{a.rows});
  } else {
    multiply(gram, a.t(), a);
  }
}

}  // namespace snipe::SNIPE_TARGET
