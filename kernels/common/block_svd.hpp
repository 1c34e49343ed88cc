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
  Matrix<Value> mix = {};      ///< D, m × b. Empty stands for I.
  Matrix<Value> overlap = {};  ///< ŜᵀŜ. Empty stands for I.
  Matrix<Value> gradient;      ///< EᵀŜ, b × r.
  Vector<Value> sigma;         ///< Out: the first r + 1 descend. NaN if the solver failed.
  Matrix<Value> vectors;       ///< Out: Vᵀ, m × m.
};

/// out = RᵀR = (C ŜᵀŜ + Y) Cᵀ + C Yᵀ + D EᵀE Dᵀ, with Y = D EᵀŜ. Without D, it
/// may replace EᵀE.
template <class Value>
SNIPE_KERNEL void square_of_filled(Matrix<Value> out, const Filled<Value>& filled,
                                   Matrix<Value> cross, Arena<Value> spare) {
  const Matrix<Value>& c = filled.coefficients;
  const Matrix<Value> y = filled.mix.empty() ? filled.gradient : spare.matrix(c.rows, c.cols);
  if (!filled.mix.empty()) {
    Arena<Value> rest = spare;
    const Matrix<Value> half = rest.matrix(c.rows, cross.rows);
    multiply(y, filled.mix, filled.gradient);
    multiply(half, filled.mix, cross);
    multiply(out, half, transposed(filled.mix, rest));
  } else if (out.data != cross.data) {
    copy(out, cross);
  }
  const Matrix<Value> z = spare.matrix(c.rows, c.cols);
  filled.overlap.empty() ? copy(z, c) : multiply(z, c, filled.overlap);
  add_multiple(z, 1, y);
  multiply_add(out, z, transposed(c, spare));
  multiply_add(out, c, transposed(y, spare));
  mirror(out);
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
  constexpr double epsilon = Limits<Value>::epsilon;
  eigen_by_jacobi(square, filled.vectors, all<Value>(epsilon * epsilon), chosen, spare);
  copy_lanes(as_row(filled.sigma), as_row(square.diagonal()), chosen);
}

/// The σ_r² / σ_1² below which RᵀR has lost too many digits.
template <class Value>
inline constexpr double ill_conditioned = Limits<Value>::single ? 1e-3 : 1e-5;

/// `cross` is EᵀE, or empty if that is still to be formed.
template <class Block, class Value>
SNIPE_KERNEL void block_svd(const Block& block, const Filled<Value>& filled, Value* table,
                            Arena<Value> spare, Matrix<Value> cross = {}) {
  const Index m = filled.coefficients.rows;
  const Index r = min(filled.coefficients.cols, m);
  const Matrix<Value> square = spare.matrix(m, m);
  const bool replaces = !Team::alone && filled.mix.empty();  // a team's fast memory is scarce
  if (!Team::alone || cross.empty())
    cross_products(cross = replaces ? square : spare.matrix(block.size, block.size), block, table);
  square_of_filled(square, filled, cross, spare);
  eigen_of(square, filled.sigma, filled.vectors, spare);
  sort_largest(filled.sigma, filled.vectors, r + 1);
  const Mask<Value> ill =
      filled.sigma[r - 1] < filled.sigma[0] * all<Value>(ill_conditioned<Value>);
  if (any(ill)) {
    if (replaces) cross_products(cross = spare.matrix(m, m), block, table);
    refine_block_svd(filled, square, cross, ill, spare);
    sort_largest(filled.sigma, filled.vectors, r + 1);
  }
  Team::each(m, [&](Index k) { filled.sigma[k] = sqrt(max(Value(0), filled.sigma[k])); });
}

}  // namespace snipe::SNIPE_TARGET
