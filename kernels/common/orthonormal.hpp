// Orthonormal bases of tall matrices, and the distance between their spans.
#pragma once

#include "common/solve.hpp"

namespace snipe::SNIPE_TARGET {

/// The upper triangular t = L⁻ᵀ D^(-1/2), so that tᵀ (L D Lᵀ) t = I.
template <class Value>
SNIPE_KERNEL void inverse_root(Matrix<Value> t, Matrix<Value> ldl) {
  for (Index j = 0; j < t.rows; ++j) {
    for (Index i = t.rows - 1; i >= 0; --i) {
      Value sum = i == j ? sqrt(ldl(j, j)) : Value(0);
      for (Index k = i + 1; k <= j; ++k) sum = mul_add(-ldl(k, i), t(k, j), sum);
      t(i, j) = sum;
    }
  }
}

/// The t for which a t is orthonormal. A column of a that depends on earlier ones gives zeros.
template <class Value>
SNIPE_KERNEL void whitening(Matrix<Value> t, Matrix<Value> a, Arena<Value> spare) {
  const Matrix<Value> gram = spare.matrix(a.cols, a.cols);
  form_gram(gram, a);
  factor_ldl(gram);
  inverse_root(t, gram);
}

/// Cholesky QR in the chosen lanes, twice over: the second pass removes the ε κ² of the first.
template <class Value>
SNIPE_KERNEL void orthonormalise(Matrix<Value> a, Mask<Value> chosen, Arena<Value> spare) {
  const Matrix<Value> t = spare.matrix(a.cols, a.cols);
  for (int pass = 0; pass < 2; ++pass) {
    whitening(t, a, spare);
    reset(t, 1, chosen);
    multiply_in_place(a, t, spare);
  }
}

/// ‖(I - S Sᵀ) Q‖_F / √r, for an orthonormal truth S and an orthonormal basis Q of the estimate's
/// span. A direction that the estimate lacks counts as wholly wrong.
template <class Value>
SNIPE_KERNEL Value grassmann_distance(Matrix<Value> truth, Matrix<Value> estimate,
                                      Arena<Value> spare) {
  const Index r = truth.cols;
  const Matrix<Value> small = spare.matrix(r, r);
  const Matrix<Value> t = spare.matrix(r, r);
  const Matrix<Value> outside = spare.matrix(truth.rows, r);
  multiply(small, truth.t(), estimate);
  scale(small, -1);
  copy(outside, estimate);
  multiply_add(outside, truth, small);
  form_gram(small, outside);
  whitening(t, estimate, spare);
  change_basis(small, t, spare);
  Value sum = trace(small);
  for (Index k = 0; k < r; ++k) sum += indicator<Value>(t(k, k) == 0);
  return sqrt(min(Value(1), max(Value(0), sum / all<Value>(r))));
}

}  // namespace snipe::SNIPE_TARGET
