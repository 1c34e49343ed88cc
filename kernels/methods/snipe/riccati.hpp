// A lone thread's way to the leading subspace. Once E is small, the rows of W nearly span the
// leading right singular subspace of R = Ŝ W + E. Let Wᵀ = Q [U; 0], and A = Qᵀ RᵀR Q - c I for any
// c. Then that subspace is the span of Q [I; X], where X solves the Riccati equation
//
//   X = (A₂₁ + (A₂₂ - X A₁₂) X) A₁₁⁻¹.
//
// Iterating it takes only multiply-adds, and each step gains about the factor σ_{r+1}² / σ_r².
#pragma once

#include "common/householder.hpp"
#include "common/orthonormal.hpp"

namespace snipe::SNIPE_TARGET {

/// Σ a(i, j) b(i, j), for matrices in one piece. Eight partial sums hide each other's latency.
template <class Value>
SNIPE_KERNEL Value inner_product(Matrix<Value> a, Matrix<Value> b) {
  using Eight = Tile<Value, 8>;
  const Index size = a.rows * a.cols;
  Eight sums = Eight::zero();
  Index k = 0;
  for (; k + 8 <= size; k += 8) sums.add(Eight::load(a.data + k, 1), Eight::load(b.data + k, 1));
  Value rest = 0;
  for (; k < size; ++k) rest = mul_add(a.data[k], b.data[k], rest);
  return ((sums[0] + sums[4]) + (sums[1] + sums[5])) + ((sums[2] + sums[6]) + (sums[3] + sums[7])) +
         rest;
}

template <class Value>
SNIPE_INLINE Value frobenius_norm(Matrix<Value> a) {
  return sqrt(inner_product(a, a));
}

template <class Value>
SNIPE_INLINE void add_to_diagonal(Matrix<Value> a, Same<Value> amount) {
  for (Index k = 0; k < a.rows; ++k) a(k, k) += amount;
}

/// The parts of A, each in one piece.
template <class Value>
struct Riccati {
  Matrix<Value> leading;  ///< A₁₁
  Matrix<Value> inverse;  ///< A₁₁⁻¹
  Matrix<Value> below;    ///< A₂₁
  Matrix<Value> beside;   ///< -A₁₂
  Matrix<Value> rest;     ///< A₂₂

  SNIPE_INLINE Riccati(Index r, Index others, Arena<Value>& arena)
      : leading(arena.matrix(r, r)),
        inverse(arena.matrix(r, r)),
        below(arena.matrix(others, r)),
        beside(arena.matrix(r, others)),
        rest(arena.matrix(others, others)) {}

  /// Takes the parts of Qᵀ EᵀE Q.
  SNIPE_INLINE void read(Matrix<Value> cross, Matrix<Value> reflectors, Arena<Value> spare) const {
    const Index r = leading.rows;
    const Index b = cross.rows;
    const Matrix<Value> a = stored(cross, spare);
    reflect(a, reflectors, 0, r - 1);
    for (Index i = 1; i < b; ++i) {
      for (Index j = 0; j < i; ++j) {
        const Value upper = a.data[j * b + i];
        a.data[j * b + i] = a.data[i * b + j];
        a.data[i * b + j] = upper;
      }
    }
    reflect(a, reflectors, 0, r - 1);
    for (Index i = 0; i < b; ++i) {
      const Value* const row = a.data + i * b;
      Value* const left = i < r ? leading.row(i).data : below.row(i - r).data;
      Value* const right = i < r ? beside.row(i).data : rest.row(i - r).data;
      const Value sign = i < r ? -1 : 1;
      for (Index j = 0; j < r; ++j) left[j] = row[j];
      for (Index j = r; j < b; ++j) right[j - r] = sign * row[j];
    }
  }

  /// Iterates in the chosen lanes, until the squared step is within the tolerance. Returns the
  /// lanes in which it was.
  SNIPE_INLINE Mask<Value> solve(Matrix<Value> x, Value tolerance, Mask<Value> chosen,
                                 Arena<Value> spare) const {
    constexpr int most_steps = 40;
    const Matrix<Value> outer = spare.matrix(x.rows, x.cols);
    const Matrix<Value> inner = spare.matrix(rest.rows, rest.rows);
    const Matrix<Value> next = spare.matrix(x.rows, x.cols);
    multiply(x, below, inverse);
    Mask<Value> open = chosen && !(inner_product(x, x) <= tolerance);
    for (int count = 0; count < most_steps && any(open); ++count) {
      add_product(inner, rest, x, beside);
      add_product(outer, below, inner, x);
      multiply(next, outer, inverse);
      for (Index k = 0; k < x.rows * x.cols; ++k) {
        outer.data[k] = next.data[k] - x.data[k];
        x.data[k] = select(open, next.data[k], x.data[k]);
      }
      open = open && !(inner_product(outer, outer) <= tolerance);
    }
    return chosen && !open;
  }
};

}  // namespace snipe::SNIPE_TARGET
