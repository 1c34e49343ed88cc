// Stage 4, block SVD: the singular values and right singular vectors of R = Ŝ Cᵀ + E Dᵀ, from the
// small matrix RᵀR. R itself is never formed.
#pragma once

#include "common/fill.hpp"
#include "common/symmetric_eigen.hpp"

namespace snipe::SNIPE_TARGET {

/// A filled block of m columns, and its decomposition.
template <class Value>
struct Filled {
  Matrix<Value> coefficients;  ///< C, m × r.
  Matrix<Value> mix;           ///< D, m × b. Empty stands for I.
  Matrix<Value> overlap;       ///< ŜᵀŜ. Empty stands for I.
  Matrix<Value> gradient;      ///< EᵀŜ, b × r.
  Vector<Value> sigma;         ///< Out: the first r + 1 descend. NaN if the solver failed.
  Matrix<Value> vectors;       ///< Out: Vᵀ, m × m.
};

/// out = RᵀR = (C ŜᵀŜ + Y) Cᵀ + C Yᵀ + D EᵀE Dᵀ, with Y = D EᵀŜ.
template <class Value>
SNIPE_KERNEL void square_of_filled(Matrix<Value> out, const Filled<Value>& filled,
                                   Matrix<Value> cross, Arena<Value> spare) {
  const Matrix<Value> c = filled.coefficients;
  const Matrix<Value> y = spare.matrix(c.rows, c.cols);
  const Matrix<Value> z = spare.matrix(c.rows, c.cols);
  if (filled.mix.empty()) {
    copy(y, filled.gradient);
    copy(out, cross);
  } else {
    const Matrix<Value> half = spare.matrix(c.rows, cross.rows);
    multiply(y, filled.mix, filled.gradient);
    multiply(half, filled.mix, cross);
    Arena<Value> rest = spare;
    multiply(out, half, stored(filled.mix.t(), rest));
  }
  filled.overlap.empty() ? copy(z, c) : multiply(z, c, filled.overlap);
  assign(z, [&](Index i, Index k) { return z(i, k) + y(i, k); });
  multiply_add(out, z, stored(c.t(), spare));
  multiply_add(out, c, stored(y.t(), spare));
  for (Index i = 0; i < out.rows; ++i) {
    for (Index j = 0; j < i; ++j) out(j, i) = out(i, j);
  }
}

/// Squaring R squares its condition number. R V has graded columns, whose products keep their
/// relative accuracy, so diagonalising those by Jacobi's method wins the lost digits back.
template <class Value>
SNIPE_KERNEL void refine_block_svd(const Filled<Value>& filled, Matrix<Value> square,
                                   Matrix<Value> cross, Mask<Value> chosen, Arena<Value> spare) {
  const Index m = square.rows;
  Filled<Value> turned = filled;
  turned.coefficients = spare.matrix(m, filled.coefficients.cols);
  multiply(turned.coefficients, filled.vectors, filled.coefficients);
  turned.mix = filled.vectors;
  if (!filled.mix.empty()) {
    turned.mix = spare.matrix(m, filled.mix.cols);
    multiply(turned.mix, filled.vectors, filled.mix);
  }
  square_of_filled(square, turned, cross, spare);
  eigen_by_jacobi(square, filled.vectors, chosen);
  for (Index k = 0; k < m; ++k) filled.sigma[k] = select(chosen, square(k, k), filled.sigma[k]);
}

template <class Block, class Value>
SNIPE_KERNEL void block_svd(const Block& block, const Filled<Value>& filled, Value* table,
                            Arena<Value> spare) {
  constexpr double ill_conditioned = Limits<Value>::single ? 1e-3 : 1e-5;  // σ_r² / σ_1²
  const Index m = filled.coefficients.rows;
  const Index r = min(filled.coefficients.cols, m);
  const Matrix<Value> cross = spare.matrix(block.size, block.size);
  const Matrix<Value> square = spare.matrix(m, m);
  cross_products(cross, block, table);
  square_of_filled(square, filled, cross, spare);
  eigen_by_qr(square, filled.sigma, filled.vectors, spare);
  sort_largest(filled.sigma, filled.vectors, r + 1);
  const Mask<Value> ill = filled.sigma[r - 1] < filled.sigma[0] * all<Value>(ill_conditioned);
  if (any(ill)) {
    refine_block_svd(filled, square, cross, ill, spare);
    sort_largest(filled.sigma, filled.vectors, r + 1);
  }
  for (Index k = 0; k < m; ++k) filled.sigma[k] = sqrt(max(Value(0), filled.sigma[k]));
}

}  // namespace snipe::SNIPE_TARGET
