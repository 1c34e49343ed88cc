// Stage 1, Gram: G = Ŝᵀ P_ω Ŝ and c = Ŝᵀ y for one sample.
#pragma once

#include "common/product.hpp"

namespace snipe::SNIPE_TARGET {

/// A tile on the diagonal of G, and the entries of c beside it.
template <int Size, class Value, class Sample>
SNIPE_INLINE void gram_diagonal_tile(Matrix<Value> gram, Vector<Value> rhs, Matrix<Value> factor,
                                     Sample sample, Index first) {
  Value sum[Size][Size] = {};
  Value beside[Size] = {};
  sample.each([&](auto entry) {
    Value row[Size];
    for (int a = 0; a < Size; ++a) row[a] = entry.if_seen(factor(entry.feature, first + a));
    for (int a = 0; a < Size; ++a) {
      for (int b = 0; b <= a; ++b) sum[a][b] = mul_add(row[a], row[b], sum[a][b]);
      if constexpr (Sample::has_values) beside[a] = mul_add(row[a], entry.value(), beside[a]);
    }
  });
  for (int a = 0; a < Size; ++a) {
    for (int b = 0; b <= a; ++b)
      gram(first + a, first + b) = gram(first + b, first + a) = sum[a][b];
    if constexpr (Sample::has_values) rhs[first + a] = beside[a];
  }
}

/// The tile of G at (first_row, first_col), below the diagonal.
template <int Size, class Value, class Sample>
SNIPE_INLINE void gram_lower_tile(Matrix<Value> gram, Matrix<Value> factor, Sample sample,
                                  Index first_row, Index first_col) {
  Value sum[Size][tile] = {};
  sample.each([&](auto entry) {
    for (int a = 0; a < Size; ++a) {
      const Value left = entry.if_seen(factor(entry.feature, first_row + a));
      for (int b = 0; b < tile; ++b) {
        sum[a][b] = mul_add(left, factor(entry.feature, first_col + b), sum[a][b]);
      }
    }
  });
  for (int a = 0; a < Size; ++a) {
    for (int b = 0; b < tile; ++b) {
      gram(first_row + a, first_col + b) = gram(first_col + b, first_row + a) = sum[a][b];
    }
  }
}

template <class Value, class Sample>
SNIPE_KERNEL void form_gram(Matrix<Value> gram, Vector<Value> rhs, Matrix<Value> factor,
                            Sample sample) {
  for (Index row = 0; row < factor.cols; row += tile) {
    with_width(factor.cols - row, [=](auto width) {
      constexpr int size = decltype(width)::size;
      gram_diagonal_tile<size>(gram, rhs, factor, sample, row);
      for (Index col = 0; col < row; col += tile) {
        gram_lower_tile<size>(gram, factor, sample, row, col);
      }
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
  form_gram(gram, Vector<Value>{}, a, EveryRow{a.rows});
}

}  // namespace snipe::SNIPE_TARGET
