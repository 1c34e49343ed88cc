// The factorisation L D Lᵀ of a small positive semidefinite matrix.
#pragma once

#include "common/sized.hpp"

namespace snipe::SNIPE_TARGET {

/// Sums that are formed side by side, so that each hides the others' latency.
inline constexpr int interleaved_sums = Team::alone ? 4 : 1;

/// Factors the lower triangle of a as L D Lᵀ in place, with D⁻¹ on the diagonal. A pivot that is
/// lost in rounding gets the inverse 0. Returns the smallest pivot.
template <class Who = Team, class Value>
SNIPE_KERNEL Value factor_ldl(Matrix<Value> matrix) {
  Value smallest = all<Value>(Limits<Value>::huge);
  with_known_side(matrix, [&](auto a) SNIPE_INLINE_LAMBDA {
    SNIPE_SIZED_FOR (a.rows, Index k = 0; k < a.rows; ++k) {
      Value pivot = a(k, k);
      SNIPE_SIZED_FOR (a.rows, Index i = 0; i < k; ++i) pivot = mul_add(-a(i, k), a(k, i), pivot);
      smallest = min(pivot, smallest);
      const Value rounding = a(k, k) * all<Value>(Limits<Value>::epsilon);
      const Value tiny = all<Value>(Limits<Value>::tiny);
      set<Who>(a(k, k), select(pivot > max(tiny, rounding), 1 / max(pivot, tiny), 0));
      const auto column = [=](Index first, auto width) SNIPE_INLINE_LAMBDA {
        constexpr int size = decltype(width)::size;
        Value sum[size];  // becomes L(j, k) D(k), which the upper triangle keeps
        SNIPE_UNROLLED_FOR (int j = 0; j < size; ++j) sum[j] = a(first + j, k);
        SNIPE_SIZED_FOR (a.rows, Index i = 0; i < k; ++i) {
          SNIPE_UNROLLED_FOR (int j = 0; j < size; ++j)
            sum[j] = mul_add(-a(k, i), a(i, first + j), sum[j]);
        }
        SNIPE_UNROLLED_FOR (int j = 0; j < size; ++j) {
          a(k, first + j) = sum[j];
          a(first + j, k) = sum[j] * a(k, k);
        }
      };
      each_run<interleaved_sums, Who>(k + 1, a.rows, column);
    }
  });
  return smallest;
}

/// x = (L D Lᵀ)⁻¹ x, by one thread.
template <class Value>
SNIPE_KERNEL void solve_ldl(Matrix<Value> factors, Vector<Value> x) {
  with_known_side(factors, [&](auto ldl) SNIPE_INLINE_LAMBDA {
    SNIPE_SIZED_FOR (ldl.rows, Index j = 1; j < ldl.rows; ++j) {
      Value sum = x[j];
      SNIPE_SIZED_FOR (ldl.rows, Index k = 0; k < j; ++k) sum = mul_add(-ldl(j, k), x[k], sum);
      x[j] = sum;
    }
    SNIPE_SIZED_FOR (ldl.rows, Index j = ldl.rows - 1; j >= 0; --j) {
      Value sum = x[j] * ldl(j, j);
      SNIPE_SIZED_FOR (ldl.rows, Index k = ldl.rows - 1; k > j; --k)
        sum = mul_add(-ldl(k, j), x[k], sum);
      x[j] = sum;
    }
  });
}

/// inverse = (L D Lᵀ)⁻¹, from the last row up: X = D⁻¹L⁻¹ + (I - Lᵀ) X.
template <class Who = Team, class Value>
SNIPE_KERNEL void invert_ldl(Matrix<Value> inverse, Matrix<Value> factors) {
  with_known_side(factors, [&](auto ldl) SNIPE_INLINE_LAMBDA {
    SNIPE_SIZED_FOR (ldl.rows, Index i = ldl.rows - 1; i >= 0; --i) {
      const auto entries = [=](Index first, auto width) SNIPE_INLINE_LAMBDA {
        constexpr int size = decltype(width)::size;
        Value sum[size];
        SNIPE_UNROLLED_FOR (int j = 0; j < size; ++j) sum[j] = first == i ? ldl(i, i) : Value(0);
        SNIPE_SIZED_FOR (ldl.rows, Index k = ldl.rows - 1; k > i; --k) {
          SNIPE_UNROLLED_FOR (int j = 0; j < size; ++j)
            sum[j] = mul_add(-ldl(k, i), inverse(k, first + j), sum[j]);
        }
        SNIPE_UNROLLED_FOR (int j = 0; j < size; ++j)
          inverse(i, first + j) = inverse(first + j, i) = sum[j];
      };
      each_run<interleaved_sums, Who>(i + 1, ldl.rows, entries);
      once<Who>([&]() SNIPE_INLINE_LAMBDA { entries(i, Width<1>{}); });
    }
  });
}

}  // namespace snipe::SNIPE_TARGET
