// Householder's QR factorisation of a small matrix, by one thread. Row k of `reflectors` holds the
// v of I - v vᵀ, from entry k on; Q is their product in that order.
#pragma once

#include "common/matrix.hpp"

namespace snipe::SNIPE_TARGET {

/// Turns x into the v for which (I - v vᵀ) x lies along the first axis, and returns that entry. An
/// x whose length is at most `negligible` gives v = 0.
template <class Value>
SNIPE_INLINE Value make_reflector(Vector<Value> x, Same<Value> negligible) {
  const Value norm = sqrt(dot(x, x));
  const Mask<Value> matters = norm > negligible;
  const Value first = select(matters, select(x[0] < 0, norm, -norm), 0);
  const Value half_length = norm * (norm + abs(x[0]));
  x[0] -= first;
  scale(x, select(matters, 1 / sqrt(select(matters, half_length, 1)), 0));
  return first;
}

/// Applies the reflectors from `first` to `last`, upwards or downwards, to `Cols` columns of a. The
/// pass that applies one also multiplies the next by the result.
template <int Cols, class Value>
SNIPE_INLINE void reflect_strip(Matrix<Value> a, Matrix<Value> reflectors, Index first,
                                Index last) {
  using Row = Tile<Value, Cols>;
  const Index step = first <= last ? 1 : -1;
  const Value* v = reflectors.row(first).data;
  Row along = Row::zero();
  for (Index i = first; i < a.rows; ++i) along.add(v[i], Row::load(a.row(i).data, 1));
  for (Index k = first;; k += step) {
    Row away = along.times(-1);
    const auto reflected = [&](Index i) SNIPE_INLINE_LAMBDA {
      Row row = Row::load(a.row(i).data, 1);
      row.add(v[i], away);
      row.store(a.row(i).data, 1);
      return row;
    };
    if (k == last) {
      for (Index i = k; i < a.rows; ++i) reflected(i);
      return;
    }
    const Value* const next = v + step * reflectors.row_step;
    along = Row::zero();
    if (step > 0) {
      reflected(k);
    } else {
      along.add(next[k - 1], Row::load(a.row(k - 1).data, 1));
    }
    for (Index i = max(k, k + step); i < a.rows; ++i) along.add(next[i], reflected(i));
    v = next;
  }
}

/// The same for all columns.
template <class Value>
SNIPE_KERNEL void reflect(Matrix<Value> a, Matrix<Value> reflectors, Index first, Index last) {
  constexpr int most = Tiling<Value>::cols;
  Index col = 0;
  const auto strip = [&](auto width) SNIPE_INLINE_LAMBDA {
    reflect_strip<width.size>(a.columns(col, width), reflectors, first, last);
    col += width;
  };
  if constexpr (Scalar<Value> && Tiling<Value>::run == 4) {
    // Each sum is a chain, so wide strips keep the multipliers busier.
    while (a.cols - col >= 20 && a.cols - col != 32) strip(Width<20>{});
    while (a.cols - col >= 16) strip(Width<16>{});
  }
  while (col < a.cols) with_width<most>(a.cols - col, strip);
}

/// Turns column k of a into reflector k, and what that leaves of it.
template <class Value>
SNIPE_INLINE void take_reflector(Matrix<Value> a, Matrix<Value> reflectors, Index k) {
  for (Index i = k; i < a.rows; ++i) {
    reflectors(k, i) = a(i, k);
    a(i, k) = 0;
  }
  a(k, k) = make_reflector<Value>({&reflectors(k, k), a.rows - k, 1},
                                  all<Value>(Limits<Value>::single ? 1e-18 : 1e-150));
}

/// Replaces a tall a by Qᵀa, which is upper triangular.
template <class Value>
SNIPE_KERNEL void factor_qr(Matrix<Value> a, Matrix<Value> reflectors) {
  for (Index k = 0; k < a.cols; ++k) {
    take_reflector(a, reflectors, k);
    reflect(a.columns(k + 1, a.cols - k - 1), reflectors, k, k);
  }
}

}  // namespace snipe::SNIPE_TARGET
