// Matrix products, in tiles whose size is known to the compiler so that sums stay in registers.
#pragma once

#include "common/matrix.hpp"

namespace snipe::SNIPE_TARGET {

#ifdef __CUDACC__
inline constexpr int tile = 1;
#else
inline constexpr int tile = 5;
#endif

template <int Size>
struct Width {
  static constexpr int size = Size;
};

/// Calls body(Width<size>), for 1 ≤ size ≤ Largest.
template <int Largest = tile, class Body>
SNIPE_INLINE void with_width(Index size, Body body) {
  if constexpr (Largest > 1) {
    if (size < Largest) return with_width<Largest - 1>(size, body);
  }
  body(Width<Largest>{});
}

/// Calls finish(i, j, start(i, j) + Σ_k a(i, k) b(k, j)), adding in the order of k.
template <class Value, class Start, class Finish>
SNIPE_INLINE void product(Matrix<Value> a, Matrix<Value> b, Start start, Finish finish) {
  for (Index first = 0; first < b.cols; first += tile) {
    with_width(b.cols - first, [=](auto width) {
      constexpr int size = decltype(width)::size;
      for (Index i = 0; i < a.rows; ++i) {
        Value sum[size];
        for (int j = 0; j < size; ++j) sum[j] = start(i, first + j);
        for (Index k = 0; k < a.cols; ++k) {
          const Value left = a(i, k);
          for (int j = 0; j < size; ++j) sum[j] = mul_add(left, b(k, first + j), sum[j]);
        }
        for (int j = 0; j < size; ++j) finish(i, first + j, sum[j]);
      }
    });
  }
}

/// out = a b.
template <class Value>
SNIPE_KERNEL void multiply(Matrix<Value> out, Matrix<Value> a, Matrix<Value> b) {
  product(
      a, b, [](Index, Index) { return Value(0); },
      [=](Index i, Index j, Value sum) { out(i, j) = sum; });
}

/// out += a b.
template <class Value>
SNIPE_KERNEL void multiply_add(Matrix<Value> out, Matrix<Value> a, Matrix<Value> b) {
  product(
      a, b, [=](Index i, Index j) { return out(i, j); },
      [=](Index i, Index j, Value sum) { out(i, j) = sum; });
}

/// Rows that are copied aside at a time when a tall matrix is multiplied in place.
inline constexpr Index panel = 16;

/// a = a b, for a square b.
template <class Value>
SNIPE_KERNEL void multiply_in_place(Matrix<Value> a, Matrix<Value> b, Arena<Value> spare) {
  if (b.cols <= tile) return multiply(a, a, b);  // one tile reads a whole row before it writes
  const Matrix<Value> aside = spare.matrix(panel, a.cols);
  for (Index first = 0; first < a.rows; first += panel) {
    const Matrix<Value> rows = a.part(first, min(panel, a.rows - first));
    copy(aside.top(rows.rows), rows);
    multiply(rows, aside.top(rows.rows), b);
  }
}

/// a = mᵀ a m, for square matrices.
template <class Value>
SNIPE_KERNEL void change_basis(Matrix<Value> a, Matrix<Value> m, Arena<Value> spare) {
  const Matrix<Value> half = spare.matrix(a.rows, a.rows);
  multiply(half, a, m);
  multiply(a, m.t(), half);
}

}  // namespace snipe::SNIPE_TARGET
