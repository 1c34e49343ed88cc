// Stage 5, accept: the new basis R V Σ⁻¹ = Ŝ (Cᵀ V Σ⁻¹) + E (Dᵀ V Σ⁻¹).
#pragma once

#include "common/block_svd.hpp"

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

template <class Block, class Value>
SNIPE_KERNEL void apply_update(Matrix<Value> factor, const Block& block, BasisUpdate<Value> update,
                               Arena<Value> spare) {
  multiply_in_place(factor, update.within, spare);
  spread(factor, block, update.across);
}

}  // namespace snipe::SNIPE_TARGET
