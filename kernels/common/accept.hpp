// Stage 5, accept: the new basis R V Σ⁻¹ = Ŝ (Cᵀ V Σ⁻¹) + E (Dᵀ V Σ⁻¹).
#pragma once

#include "common/block_svd.hpp"
#include "common/solve.hpp"

namespace snipe::SNIPE_TARGET {

/// The update Ŝ ← Ŝ within + E across.
template <class Value>
struct BasisUpdate {
  Matrix<Value> within;  ///< r × r
  Matrix<Value> across;  ///< b × r
};

/// The update to the columns R v_k · gain(k), or none in the lanes that are not accepted.
template <class Value, class Gain>
SNIPE_INLINE BasisUpdate<Value> update_towards(const Filled<Value>& filled, Mask<Value> accepted,
                                               Gain gain, Arena<Value>& spare) {
  const Index m = filled.vectors.rows;
  const Index r = filled.coefficients.cols;
  const BasisUpdate<Value> update{spare.matrix(r, r), spare.matrix(filled.gradient.rows, r)};
  const Matrix<Value> v = filled.mix.empty() ? update.across : Arena<Value>(spare).matrix(m, r);
  Team::split(r, m, [&](Index k, auto share) {
    const Value by = k < m ? gain(k) : Value(0);
    SNIPE_FOR (Index j = share.first; j < m; j += share.stride)
      v(j, k) = k < m ? filled.vectors(k, j) * by : Value(0);
  });
  multiply(update.within, filled.coefficients.t(), v);
  if (!filled.mix.empty()) multiply(update.across, filled.mix.t(), v);
  reset(update.within, 1, accepted);
  reset(update.across, 0, accepted);
  return update;
}

/// Completes an update that has only its first `directions` columns, in the chosen lanes. The rest
/// become the directions of Ŝ that are orthogonal to those: the null space of within withinᵀ. A
/// slight tilt breaks its ties, in favour of the directions in which `moment` has most variance.
template <class Value>
SNIPE_KERNEL void keep_old_directions(const Matrix<Value>& within, const Matrix<Value>& moment,
                                      Same<Value> directions, Mask<Value> chosen,
                                      Arena<Value> spare) {
  const Index r = within.rows;
  const Matrix<Value> square = spare.matrix(r, r);
  const Matrix<Value> vectors = spare.matrix(r, r);
  const Vector<Value> values = spare.vector(r);
  const Value tilt = all<Value>(-1e-3) * inverse_or_zero(trace(moment));
  assign(square, [&](Index i, Index k) {
    return mul_add(tilt, moment(i, k), dot(within.row(i), within.row(k)));
  });
  eigen_of(square, values, vectors, spare);
  sort_largest(values, vectors, r);
  assign(within, [&](Index i, Index k) {
    return select(chosen && directions <= all<Value>(k), vectors(k, i), within(i, k));
  });
}

template <class Block, class Value>
SNIPE_KERNEL void apply_update(Matrix<Value> factor, const Block& block, BasisUpdate<Value> update,
                               Arena<Value> spare) {
  multiply_in_place(factor, update.within, spare);
  spread(factor, block, update.across);
}

/// Multiplies the deferred matrix into the factor, in the chosen lanes.
template <class Value>
SNIPE_KERNEL void fold(Matrix<Value> factor, Matrix<Value> deferred, Mask<Value> chosen,
                       Arena<Value> spare) {
  const Index r = deferred.rows;
  const auto differs = [&](Index k) {
    return !(deferred(k / r, k % r) == Value(k % (r + 1) == 0 ? 1 : 0));
  };
  if (!any(chosen) || !any(some(r * r, differs))) return;
  const Matrix<Value> folded = spare.matrix(deferred.rows, deferred.rows);
  copy(folded, deferred);
  reset(folded, 1, chosen);
  multiply_in_place(factor, folded, spare);
  reset(deferred, 1, !chosen);
}

/// The same update of Ŝ = factor × deferred, at a cost that does not depend on n: only the rows
/// that the block touched change. The deferred matrix is folded in before it grows ill-conditioned.
template <class Block, class Value>
SNIPE_KERNEL void apply_update_deferred(Matrix<Value> factor, Matrix<Value> deferred,
                                        const Block& block, BasisUpdate<Value> update,
                                        Arena<Value> spare) {
  constexpr int most_growth = 16;  // of the mean squared singular value of the inverse
  const Index r = deferred.rows;
  const Matrix<Value> ldl = spare.matrix(r, r);
  const Matrix<Value> square_inverse = spare.matrix(r, r);
  const Matrix<Value> inverse = spare.matrix(r, r);
  multiply_in_place(deferred, update.within, spare);
  form_gram(ldl, deferred);
  const Value smallest_pivot = factor_ldl(ldl);
  invert_ldl(square_inverse, ldl);
  const Value bound = all<Value>(most_growth * r);
  const Mask<Value> sound = smallest_pivot * bound > 1 && trace(square_inverse) < bound;
  multiply(inverse, square_inverse, deferred.t());
  reset(inverse, 1, sound);
  fold(factor, deferred, !sound, spare);
  multiply_in_place(update.across, inverse, spare);
  spread(factor, block, update.across);
}

}  // namespace snipe::SNIPE_TARGET
