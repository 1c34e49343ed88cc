// Stage 5, accept: the new basis R V Σ⁻¹ = Ŝ (Cᵀ V Σ⁻¹) + E (Dᵀ V Σ⁻¹).
#pragma once

#include "common/block_svd.hpp"
#include "common/solve.hpp"

namespace snipe::SNIPE_TARGET {

/// The update Ŝ ← Ŝ within + E across.
template <class Value>
struct Turn {
  Matrix<Value> within;  ///< r × r
  Matrix<Value> across;  ///< b × r
};

/// The turn to the columns R v_k · gain(k), or none in the lanes that are not accepted.
template <class Value, class Gain>
SNIPE_INLINE Turn<Value> turn_towards(const Filled<Value>& filled, Mask<Value> accepted, Gain gain,
                                      Arena<Value>& spare) {
  const Index m = filled.vectors.rows;
  const Index r = filled.coefficients.cols;
  const Turn<Value> turn{spare.matrix(r, r), spare.matrix(filled.pull.rows, r)};
  const Matrix<Value> v = spare.matrix(m, r);
  for (Index k = 0; k < r; ++k) {
    const Value by = k < m ? gain(k) : Value(0);
    for (Index j = 0; j < m; ++j) v(j, k) = k < m ? filled.vectors(k, j) * by : Value(0);
  }
  multiply(turn.within, filled.coefficients.t(), v);
  filled.mix.empty() ? copy(turn.across, v) : multiply(turn.across, filled.mix.t(), v);
  reset(turn.within, 1, accepted);
  reset(turn.across, 0, accepted);
  return turn;
}

template <class Block, class Value>
SNIPE_KERNEL void apply_turn(Matrix<Value> factor, const Block& block, Turn<Value> turn,
                             Arena<Value> spare) {
  multiply_in_place(factor, turn.within, spare);
  spread(factor, block, turn.across);
}

/// Multiplies the deferred matrix into the factor, in the chosen lanes.
template <class Value>
SNIPE_KERNEL void fold(Matrix<Value> factor, Matrix<Value> deferred, Mask<Value> chosen,
                       Arena<Value> spare) {
  if (!any(chosen)) return;
  const Matrix<Value> folded = spare.matrix(deferred.rows, deferred.rows);
  copy(folded, deferred);
  reset(folded, 1, chosen);
  multiply_in_place(factor, folded, spare);
  reset(deferred, 1, !chosen);
}

/// The same turn of Ŝ = factor × deferred, at a cost that does not depend on n: only the rows that
/// the block touched change. The deferred matrix is folded in before it grows ill-conditioned.
template <class Block, class Value>
SNIPE_KERNEL void apply_turn_deferred(Matrix<Value> factor, Matrix<Value> deferred,
                                      const Block& block, Turn<Value> turn, Arena<Value> spare) {
  constexpr int most_growth = 16;  // of the mean squared singular value of the inverse
  const Index r = deferred.rows;
  const Matrix<Value> ldl = spare.matrix(r, r);
  const Matrix<Value> square_inverse = spare.matrix(r, r);
  const Matrix<Value> inverse = spare.matrix(r, r);
  multiply_in_place(deferred, turn.within, spare);
  form_gram(ldl, deferred);
  const Value smallest_pivot = factor_ldl(ldl);
  invert_ldl(square_inverse, ldl);
  const Value bound = all<Value>(most_growth * r);
  const Mask<Value> sound = smallest_pivot * bound > 1 && trace(square_inverse) < bound;
  multiply(inverse, square_inverse, deferred.t());
  reset(inverse, 1, sound);
  fold(factor, deferred, !sound, spare);
  multiply_in_place(turn.across, inverse, spare);
  spread(factor, block, turn.across);
}

}  // namespace snipe::SNIPE_TARGET
