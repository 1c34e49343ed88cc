// Orthonormal bases of tall matrices, and the distance between their spans.
#pragma once

#include "common/feature_sums.hpp"
#include "common/ldl.hpp"

namespace snipe::SNIPE_TARGET {

/// The upper triangular t = L⁻ᵀ D^(-1/2), so that tᵀ (L D Lᵀ) t = I.
template <class Value>
SNIPE_KERNEL void inverse_root(Matrix<Value> t, Matrix<Value> ldl) {
  Team::each(t.rows, [&](Index j) {
    SNIPE_FOR (Index i = t.rows - 1; i >= 0; --i) {
      Value sum = i == j ? sqrt(ldl(j, j)) : Value(0);
      SNIPE_FOR (Index k = i + 1; k <= j; ++k) sum = mul_add(-ldl(k, i), t(k, j), sum);
      t(i, j) = sum;
    }
  });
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
  return sum_over(a.rows, [&](Index k) { return 1 - dot(a.row(k), a.row(k)); });
}

/// Takes a square a, whose singular values are at most 1, towards the nearest orthogonal matrix by
/// Newton and Schulz's a ← a (3I - aᵀa) / 2, until its shortfall is within the slack.
template <class Value>
SNIPE_KERNEL void make_orthogonal(Matrix<Value> a, Same<Value> slack, Mask<Value> chosen,
                                  Arena<Value> spare) {
  constexpr int most_steps = 30;
  const Matrix<Value> step = spare.matrix(a.rows, a.rows);
  SNIPE_FOR (int count = 0; count < most_steps; ++count) {
    chosen = chosen && shortfall(a) > slack;
    if (!any(chosen)) return;
    form_gram(step, a);
    assign(step, [&](Index i, Index k) { return (Value(i == k ? 3 : 0) - step(i, k)) / 2; });
    reset(step, 1, chosen);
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
