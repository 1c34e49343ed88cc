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
  if constexpr (!Team::alone) {  // Without a ridge, a team's solve leaves no gradient.
    if (out.data == cross.data && filled.overlap.empty() && sum_of_squares(filled.gradient) == 0)
      return multiply_add(out, c, c.t());
  }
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
/// relative accuracy, so diagonalising those by Jacobi's method wins the lost digits back. With no
/// lane chosen it takes just their squares, which are right in sum.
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
  if (any(chosen))
    eigen_by_jacobi(square, filled.vectors, all<Value>(epsilon * epsilon), chosen, spare);
  copy_lanes(as_row(filled.sigma), as_row(square.diagonal()), any(chosen) ? chosen : !chosen);
}

/// The σ_r² / σ_1² below which RᵀR has lost too many digits.
template <class Value>
inline constexpr double ill_conditioned = Limits<Value>::single ? 1e-3 : 1e-5;

/// Writes RᵀR in the place of the vectors.
template <class Block, class Value>
SNIPE_INLINE void form_square(const Block& block, const Filled<Value>& filled, Arena<Value> spare) {
  const Matrix<Value> cross =
      filled.mix.empty() ? filled.vectors : spare.matrix(block.size, block.size);
  cross_products(cross, block, spare);
  square_of_filled(filled.vectors, filled, cross, spare);
}

/// From the sorted eigenvalues and eigenvectors of RᵀR to the SVD. `cross` is EᵀE; a team, whose
/// fast memory is scarce, forms that again if it needs it.
template <class Block, class Value>
SNIPE_KERNEL void finish_block_svd(const Block& block, const Filled<Value>& filled,
                                   Arena<Value> spare, Matrix<Value> cross = {}) {
  const Index m = filled.coefficients.rows;
  const Index r = min(filled.coefficients.cols, m);
  const Mask<Value> ill =
      filled.sigma[r - 1] < filled.sigma[0] * all<Value>(ill_conditioned<Value>);
  // The discarded σ² measure the noise. A lone thread finds faint ones without an SVD.
  const bool is_faint =
      !Team::alone && r < m &&
      any(filled.sigma[r] < filled.sigma[0] * all<Value>(256 * Limits<Value>::epsilon));
  if (any(ill) || is_faint) {
    const Matrix<Value> square = spare.matrix(m, m);
    if constexpr (!Team::alone) {
      cross = spare.matrix(block.size, block.size);
      cross_products(cross, block, spare);
    }
    refine_block_svd(filled, square, cross, ill, spare);
    sort_largest(filled.sigma, filled.vectors, r + 1);
  }
  Team::each(m, [&](Index k) { filled.sigma[k] = sqrt(max(Value(0), filled.sigma[k])); });
}

/// A team's block SVD, after `form_square`.
template <class Block, class Value>
SNIPE_KERNEL void svd_of_square(const Block& block, const Filled<Value>& filled,
                                Arena<Value> spare) {
  Arena<Value> rest = spare;
  const Matrix<Value> square = stored(filled.vectors, rest);
  eigen_of(square, filled.sigma, filled.vectors, rest);
  sort_largest(filled.sigma, filled.vectors, filled.coefficients.cols + 1);
  finish_block_svd(block, filled, spare);
}

/// A lone thread's. `cross` is EᵀE, or empty if that is still to be formed.
template <class Block, class Value>
SNIPE_KERNEL void block_svd(const Block& block, const Filled<Value>& filled, Value* table,
                            Arena<Value> spare, Matrix<Value> cross = {}) {
  if (cross.empty()) cross_products(cross = spare.matrix(block.size, block.size), block, table);
  Arena<Value> rest = spare;
  const Matrix<Value> square = rest.matrix(filled.vectors.rows, filled.vectors.rows);
  square_of_filled(square, filled, cross, rest);
  eigen_of(square, filled.sigma, filled.vectors, rest);
  sort_largest(filled.sigma, filled.vectors, filled.coefficients.cols + 1);
  finish_block_svd(block, filled, spare, cross);
}

}  // namespace snipe::SNIPE_TARGET
