// Orthonormal bases of tall matrices, and the distance between their spans.
#pragma once

#include "common/feature_sums.hpp"
#include "common/ldl.hpp"

namespace snipe::SNIPE_TARGET {

/// The upper triangular t = L⁻ᵀ D^(-1/2), so that tᵀ (L D Lᵀ) t = I.
template <class Value, class Square>
SNIPE_INLINE void inverse_root_by_columns(Matrix<Value> t, Square ldl) {
  Team::each(ldl.rows, [&](Index j) SNIPE_INLINE_LAMBDA {
    const Value root = sqrt(ldl(j, j));
    const Index last = Team::alone ? j : ldl.rows - 1;  // the rest are zeros
    in_order(ldl.rows, [&](Index done) SNIPE_INLINE_LAMBDA {
      const Index i = ldl.rows - 1 - done;
      Value sum = i == j ? root : Value(0);
      SNIPE_INNER_FOR (ldl.rows, Index k = i + 1; k <= last; ++k)
        sum = mul_add(-ldl(k, i), t(k, j), sum);
      t(i, j) = sum;
    });
  });
}

template <class Value>
SNIPE_KERNEL void inverse_root(Matrix<Value> t, Matrix<Value> ldl) {
  with_known_side([](auto a, auto out) SNIPE_INLINE_LAMBDA { inverse_root_by_columns(out, a); },
                  ldl, t);
}

/// Replaces a by the lower triangular R with R Rᵀ = a.
template <class Value>
SNIPE_KERNEL void cholesky_root(Matrix<Value> a, Arena<Value> spare) {
  const Matrix<Value> ldl = stored(a, spare);
  factor_ldl(ldl);
  assign(a, [&](Index i, Index k) {
    const Value root = sqrt(inverse_or_zero(ldl(k, k)));
    return i > k ? ldl(i, k) * root : i == k ? root : Value(0);
  });
}

/// By how much the squared singular values of a square a fall short of 1, in all.
template <class Value>
SNIPE_KERNEL Value shortfall(Matrix<Value> a) {
  const auto by_rows = [](Matrix<Value> square) SNIPE_INLINE_LAMBDA {
    return sum_over(square.rows, [&](Index k) { return 1 - dot(square.row(k), square.row(k)); });
  };
  return where_they_lie(by_rows, a);
}

/// Takes a square a, whose singular values are at most 1, towards the nearest orthogonal matrix by
/// Newton and Schulz's a ← a (3I - aᵀa) / 2, until its shortfall is within the slack.
template <class Square, class Value>
SNIPE_INLINE void make_orthogonal(Square a, Same<Value> slack, Mask<Value> chosen,
                                  Arena<Value> spare) {
  constexpr int most_steps = 30;
  const Square step = spare.matrix(a.rows, a.rows);
  SNIPE_FOR (int count = 0; count < most_steps; ++count) {
    chosen = chosen && shortfall(a) > slack;
    if (!any(chosen)) return;
    form_gram(step, a);
    assign(step, [&](Index i, Index k) { return (Value(i == k ? 3 : 0) - step(i, k)) / 2; });
    if (any(!chosen)) reset(step, 1, chosen);
    multiply_in_place(a, step, spare);
  }
}

/// The t for which a t is orthonormal, where a has a row for each feature. A column of a that
/// depends on earlier ones gives zeros.
template <class Value>
SNIPE_KERNEL void whitening(Features features, Matrix<Value> t, Matrix<Value> a,
                            Arena<Value> spare) {
  const Matrix<Value> gram = spare.matrix(a.cols, a.cols);
  tall_gram(features, gram, a);
  factor_ldl(gram);
  inverse_root(t, gram);
}

/// Returns the t for which (v t)ᵀ (image t) = I. `image` is v times a positive definite matrix.
template <class View, class Value>
SNIPE_INLINE auto whitening_of(View v, View image, Arena<Value>& spare) {
  const auto t = spare.matrix(v.cols, v.cols);
  const auto gram = Arena<Value>(spare).matrix(v.cols, v.cols);
  multiply(gram, v.t(), image);
  factor_ldl(gram);
  inverse_root(t, gram);
  return t;
}

/// Cholesky QR, twice over: the second pass removes the ε κ² of the first.
template <class Value>
SNIPE_KERNEL void orthonormalise(Features features, Matrix<Value> a, Arena<Value> spare) {
  const Matrix<Value> t = spare.matrix(a.cols, a.cols);
  SNIPE_FOR (int pass = 0; pass < 2; ++pass) {
    whitening(features, t, a, spare);
    multiply_in_place(a, t, spare);
  }
}

/// ‖(I - S Sᵀ) Q‖_F / √r, for an orthonormal truth S and an orthonormal basis Q of the estimate's
/// span, whose rank r is at most the truth's. A direction that the estimate lacks counts as wholly
/// wrong.
template <class Value>
SNIPE_KERNEL Value distance_from_truth(Features features, Matrix<Value> truth,
                                       Matrix<Value> estimate, Arena<Value> spare) {
  const Index r = estimate.cols;
  const Matrix<Value> inside = spare.matrix(truth.cols, r);
  const Matrix<Value> t = spare.matrix(r, r);
  const Matrix<Value> outside = spare.matrix(truth.rows, r);
  tall_product(features, inside, truth, estimate);
  scale(inside, -1);
  copy(outside, estimate);
  multiply_add(outside, truth, inside);
  const Matrix<Value> small = inside.top(r);
  tall_gram(features, small, outside);
  whitening(features, t, estimate, spare);
  change_basis(small, t, spare);
  Value sum = trace(small);
  SNIPE_FOR (Index k = 0; k < r; ++k) sum += indicator<Value>(t(k, k) == 0);
  return sqrt(min(Value(1), max(Value(0), sum / all<Value>(r))));
}

/// ‖(I - Q Qᵀ) S‖_F / √r, where the truth has the lower rank r. The estimate's spare columns may be
/// nearly dependent, so it is projected out twice.
template <class Value>
SNIPE_KERNEL Value distance_from_estimate(Features features, Matrix<Value> truth,
                                          Matrix<Value> estimate, Arena<Value> spare) {
  const Matrix<Value> t = spare.matrix(estimate.cols, estimate.cols);
  const Matrix<Value> inside = spare.matrix(estimate.cols, truth.cols);
  const Matrix<Value> whitened = spare.matrix(estimate.cols, truth.cols);
  const Matrix<Value> outside = stored(truth, spare);
  whitening(features, t, estimate, spare);
  SNIPE_FOR (int pass = 0; pass < 2; ++pass) {
    tall_product(features, inside, estimate, outside);
    multiply(whitened, t.t(), inside);
    multiply(inside, t, whitened);
    scale(inside, -1);
    multiply_add(outside, estimate, inside);
  }
  return sqrt(min(tall_squares(features, outside) / all<Value>(truth.cols), 1));
}

/// The root mean square of the sines of the principal angles, of which there are as many as the
/// lower rank.
template <class Value>
SNIPE_INLINE Value grassmann_distance(Features features, Matrix<Value> truth,
                                      Matrix<Value> estimate, Arena<Value> spare) {
  return estimate.cols <= truth.cols ? distance_from_truth(features, truth, estimate, spare)
                                     : distance_from_estimate(features, truth, estimate, spare);
}

}  // namespace snipe::SNIPE_TARGET
