// From the SVD of a filled block to the update of Ŝ, with care for what rounding has hidden.
#pragma once

#include "tracker/stages.hpp"

namespace snipe::SNIPE_TARGET {

/// The size of E, and the `believed_share` of the weights, in scratch.
template <class Value>
struct Residual {
  static constexpr Index size = 3;
  Value* values;

  SNIPE_INLINE Value squares() const { return values[0]; }
  /// For each degree of freedom.
  SNIPE_INLINE Value variance() const { return values[1]; }

  SNIPE_INLINE Value& believed() const { return values[2]; }

  SNIPE_INLINE void note(const Misfit<Value>& misfit) const {
    once([&] {
      values[0] = misfit.squares;
      values[1] = misfit.variance();
    });
  }
};

/// Those of R, counted from 0.
template <class Value>
struct SingularValues {
  const Vector<Value>& values;
  Value rounding;  ///< Values below this cannot be told from rounding, in R or in EᵀE.

  SNIPE_INLINE SingularValues(const Vector<Value>& sigma, Value residual_squares)
      : values(sigma),
        rounding(max((*this)[0] * all<Value>(32 * Limits<Value>::epsilon),
                     sqrt(residual_squares * all<Value>(4 * Limits<Value>::epsilon)))) {}

  SNIPE_INLINE Value operator[](Index k) const { return k < values.size ? values[k] : Value(0); }
  /// Whether the block is finite, and not zero.
  SNIPE_INLINE Mask<Value> are_usable() const {
    return values[0] > 0 && is_finite(values[0] * values[0]);
  }
  SNIPE_INLINE Mask<Value> has_rank(Index r) const {
    return are_usable() && (*this)[r - 1] > rounding;
  }
  /// 1 / σ_k, or 0 for one that is lost in rounding.
  SNIPE_INLINE Value inverse(Index k) const {
    return inverse_or_zero(select((*this)[k] > rounding, (*this)[k], 0));
  }

  /// U_rᵀ R Rᵀ U_r.
  SNIPE_INLINE Value variance(Index i, Index k) const {
    return i == k ? (*this)[k] * (*this)[k] : Value(0);
  }
  /// The sum of the σ² after the first r.
  SNIPE_INLINE Value discarded(Index r) const {
    Value sum = 0;
    SNIPE_FOR (Index k = r; k < values.size; ++k) sum = mul_add(values[k], values[k], sum);
    return sum;
  }
};

/// What is to become of the basis.
template <class Value>
struct Verdict {
  Mask<Value> accepted;
  Mask<Value> usable;     ///< The block is finite, and not zero.
  Mask<Value> full_rank;  ///< Its σ_r stands out from rounding.
  Value condition;        ///< σ_1² / σ_r²
};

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

/// Sets the update to R V_r Σ_r⁻¹ in the accepted lanes. Ŝ gives the directions that R lacks.
template <class Block, class Value>
SNIPE_INLINE Verdict<Value> verdict_of(const Context<Block>& context, const Filled<Value>& filled,
                                       const SingularValues<Value>& sigma, Mask<Value> accepted,
                                       BasisUpdate<Value>& update, Arena<Value>& spare) {
  const Index r = context.options.rank;
  update = update_towards(
      filled, accepted, [&](Index k) { return sigma.inverse(k); }, spare);
  const Value ratio = select(accepted, sigma[0] * sigma.inverse(r - 1), 0);
  const Verdict<Value> verdict{accepted, sigma.are_usable(), sigma.has_rank(r), ratio * ratio};
  const Mask<Value> partial = accepted && !verdict.full_rank && context.state.has_basis();
  if (any(partial)) {
    Value directions = 0;
    SNIPE_FOR (Index k = 0; k < r; ++k) directions += indicator<Value>(sigma[k] > sigma.rounding);
    keep_old_directions(update.within, context.state.moment, directions, partial, spare);
  }
  return verdict;
}

}  // namespace snipe::SNIPE_TARGET
