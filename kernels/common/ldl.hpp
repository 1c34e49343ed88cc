// The factorisation L D Lᵀ of a small positive semidefinite matrix.
#pragma once

#include "common/sized.hpp"

namespace snipe::SNIPE_TARGET {

/// Sums that are formed side by side, so that each hides the others' latency.
inline constexpr int interleaved_sums = 4;

/// These take any view, and are compiled into their callers. The kernels below choose among sizes.
namespace ldlt {

/// Factors the lower triangle of a as L D Lᵀ in place, with D⁻¹ on the diagonal. A pivot that is
/// lost in rounding gets the inverse 0. Returns the smallest pivot.
template <class Who, class Square>
SNIPE_INLINE auto factor(Square a) {
  using Value = std::remove_pointer_t<decltype(a.data)>;
  Value smallest = all<Value>(Limits<Value>::huge);
  in_order(a.rows, [&](Index k) SNIPE_INLINE_LAMBDA {
    Value pivot = a(k, k);
    SNIPE_INNER_FOR (a.rows, Index i = 0; i < k; ++i) pivot = mul_add(-a(i, k), a(k, i), pivot);
    smallest = min(pivot, smallest);
    const Value rounding = a(k, k) * all<Value>(Limits<Value>::epsilon);
    const Value tiny = all<Value>(Limits<Value>::tiny);
    set<Who>(a(k, k), select(pivot > max(tiny, rounding), reciprocal(max(pivot, tiny)), 0));
    const auto column = [=](Index first, auto width) SNIPE_INLINE_LAMBDA {
      constexpr int size = decltype(width)::size;
      Value sum[size];  // becomes L(j, k) D(k), which the upper triangle keeps
      SNIPE_UNROLLED_FOR (int j = 0; j < size; ++j) sum[j] = a(first + j, k);
      SNIPE_INNER_FOR (a.rows, Index i = 0; i < k; ++i) {
        SNIPE_UNROLLED_FOR (int j = 0; j < size; ++j)
          sum[j] = mul_add(-a(k, i), a(i, first + j), sum[j]);
      }
      SNIPE_UNROLLED_FOR (int j = 0; j < size; ++j) {
        a(k, first + j) = sum[j];
        a(first + j, k) = sum[j] * a(k, k);
      }
    };
    each_run<interleaved_sums, Who>(k + 1, a.rows, column);
  });
  return smallest;
}

/// x = (L D Lᵀ)⁻¹ x, by one thread.
template <class Square, class Value>
SNIPE_INLINE void solve(Square factors, Vector<Value> x) {
  in_order(factors.rows, [&](Index j) SNIPE_INLINE_LAMBDA {
    if (j == 0) return;
    Value sum = x[j];
    SNIPE_INNER_FOR (factors.rows, Index k = 0; k < j; ++k)
      sum = mul_add(-factors(j, k), x[k], sum);
    x[j] = sum;
  });
  in_order(factors.rows, [&](Index done) SNIPE_INLINE_LAMBDA {
    const Index j = factors.rows - 1 - done;
    Value sum = x[j] * factors(j, j);
    SNIPE_INNER_FOR (factors.rows, Index k = factors.rows - 1; k > j; --k)
      sum = mul_add(-factors(k, j), x[k], sum);
    x[j] = sum;
  });
}

/// The same on a copy of x, if its size is known.
template <class Square, class Value>
SNIPE_INLINE void solve_in_registers(Square factors, Vector<Value> x) {
  OwnVector<Value, decltype(factors.rows)> own;
  own.working_on(x, [&](Vector<Value> y) SNIPE_INLINE_LAMBDA { solve(factors, y); });
}

/// inverse = (L D Lᵀ)⁻¹, from the last row up: X = D⁻¹L⁻¹ + (I - Lᵀ) X.
template <class Who, class Value, class Square>
SNIPE_INLINE void invert(Matrix<Value> inverse, Square factors) {
  in_order(factors.rows, [&](Index done) SNIPE_INLINE_LAMBDA {
    const Index i = factors.rows - 1 - done;
    const auto entries = [=](Index first, auto width) SNIPE_INLINE_LAMBDA {
      constexpr int size = decltype(width)::size;
      Value sum[size];
      SNIPE_UNROLLED_FOR (int j = 0; j < size; ++j) sum[j] = first == i ? factors(i, i) : Value(0);
      SNIPE_INNER_FOR (factors.rows, Index k = factors.rows - 1; k > i; --k) {
        SNIPE_UNROLLED_FOR (int j = 0; j < size; ++j)
          sum[j] = mul_add(-factors(k, i), inverse(k, first + j), sum[j]);
      }
      SNIPE_UNROLLED_FOR (int j = 0; j < size; ++j)
        inverse(i, first + j) = inverse(first + j, i) = sum[j];
    };
    each_run<interleaved_sums, Who>(i + 1, factors.rows, entries);
    once<Who>([&]() SNIPE_INLINE_LAMBDA { entries(i, Width<1>{}); });
  });
}

}  // namespace ldlt

template <class Who = Team, class Value>
SNIPE_KERNEL Value factor_ldl(Matrix<Value> matrix) {
  Value smallest;
  with_known_side([&](auto a) SNIPE_INLINE_LAMBDA { smallest = ldlt::factor<Who>(a); }, matrix);
  return smallest;
}

template <class Value>
SNIPE_KERNEL void solve_ldl(Matrix<Value> factors, Vector<Value> x) {
  with_known_side([](auto... views) SNIPE_INLINE_LAMBDA { ldlt::solve_in_registers(views...); },
                  factors, x);
}

template <class Who = Team, class Value>
SNIPE_KERNEL void invert_ldl(Matrix<Value> inverse, Matrix<Value> factors) {
  const auto invert = [](auto a, Matrix<Value> out) SNIPE_INLINE_LAMBDA {
    if constexpr (Team::alone && !std::is_same_v<decltype(a), Matrix<Value>>) {
      ldlt::invert<Who>(Sized(out.data, a.rows, a.rows), a);
    } else {
      ldlt::invert<Who>(out, a);
    }
  };
  if (Team::alone && !is_in_one_piece(inverse)) return invert(factors, inverse);
  with_known_side(invert, factors, inverse);
}

}  // namespace snipe::SNIPE_TARGET
