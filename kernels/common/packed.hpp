// Symmetric matrices, packed: a lower triangle, by rows.
#pragma once

#include "common/matrix.hpp"

namespace snipe::SNIPE_TARGET {

SNIPE_INLINE Index packed_size(Index side) { return side * (side + 1) / 2; }

/// body(a, b, k) for each entry of a lower triangle, where k is its place when packed.
template <class Who = Team, class Body>
SNIPE_INLINE void each_packed(Index side, Body body) {
  Who::split(side, side, [&](Index a, auto share) SNIPE_INLINE_LAMBDA {
    SNIPE_FOR (Index b = share.first; b <= a; b += share.stride) body(a, b, packed_size(a) + b);
  });
}

/// triangle(a, b) = entry(a, b).
template <class Who = Team, class Value, class Entry>
SNIPE_INLINE void pack(Vector<Value> triangle, Index side, Entry entry) {
  each_packed<Who>(
      side, [&](Index a, Index b, Index k) SNIPE_INLINE_LAMBDA { triangle[k] = entry(a, b); });
}

template <class Who = Team, class Value>
SNIPE_INLINE void unpack(Matrix<Value> out, Vector<Value> triangle) {
  each_packed<Who>(out.rows, [&](Index a, Index b, Index k)
                                 SNIPE_INLINE_LAMBDA { out(a, b) = out(b, a) = triangle[k]; });
}

/// tr(A B).
template <class Value>
SNIPE_INLINE Value trace_of_product(Vector<Value> a, Vector<Value> b, Index side) {
  Value sum = 0;
  SNIPE_FOR (Index row = 0, k = 0; row < side; ++row, ++k) {
    Value below = 0;
    SNIPE_FOR (Index col = 0; col < row; ++col, ++k) below = mul_add(a[k], b[k], below);
    sum += mul_add(a[k], b[k], below + below);
  }
  return sum;
}

/// xᵀ A x.
template <class Value>
SNIPE_INLINE Value quadratic_form(Vector<Value> triangle, Vector<Value> x) {
  Value sum = 0;
  SNIPE_FOR (Index a = 0, k = 0; a < x.size; ++a) {
    Value row = 0;
    SNIPE_FOR (Index b = 0; b < a; ++b) row = mul_add(triangle[k++], x[b], row);
    sum = mul_add(mul_add(triangle[k++], x[a], row + row), x[a], sum);
  }
  return sum;
}

}  // namespace snipe::SNIPE_TARGET
