// Keeps Ŝ orthonormal against rounding. With many features it is a product, Ŝ = factor × deferred,
// so that a block changes only the rows of the factor that it has observed.
#pragma once

#include "methods/snipe/verdict.hpp"
#include "tracker/read_out.hpp"

namespace snipe::SNIPE_TARGET {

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

template <class Value>
struct Basis {
  Matrix<Value> deferred;  ///< r × r, or empty. It is in use from the first step after a warm-up.
  Value* drift;            ///< A bound on how far rounding has taken ŜᵀŜ from I.

  SNIPE_INLINE Basis(const Options& o, Fields<Value>& kept)
      : deferred(kept.square("deferred", o.features >= 8 * o.block * o.rank ? o.rank : 0)),
        drift(kept.scalar("drift")) {}

  /// What the factor is still to be multiplied by; or an empty matrix.
  template <class Block>
  SNIPE_INLINE Matrix<Value> pending_turn(const Context<Block>& context) const {
    return deferred.top(context.clock.stepped > context.options.warmup ? deferred.rows : 0);
  }

  /// Makes the factor Ŝ itself, unless the solve applies `deferred`. With `scale` the deviations
  /// have just changed, so Ŝ is orthonormalised too.
  template <class Block>
  SNIPE_INLINE void prepare(const Context<Block>& context, const Systems<Value>& systems) const {
    const State<Value>& state = context.state;
    if (pending_turn(context).empty()) reset(deferred, 1);
    if (context.options.scale) {
      restore_orthonormality(context, state.has_basis());
    } else if (!deferred.empty() && systems.deferred.empty()) {
      fold(state.factor, deferred, state.has_basis(), context.scratch);
    }
  }

  /// Carries out the verdict, and counts the block.
  template <class Block>
  SNIPE_KERNEL void update(const Context<Block>& context, const Block& block,
                           const Systems<Value>& systems, const BasisUpdate<Value>& change,
                           const Verdict<Value> verdict) const {
    constexpr double most_drift = Limits<Value>::single ? 2e-5 : 4e-11;  // about ε^(2/3)
    if (any(verdict.accepted)) {
      set(*drift, *drift + verdict.condition * all<Value>(Limits<Value>::epsilon));
      if (systems.deferred.empty()) {
        apply_update(context.state.factor, block, change, context.scratch);
      } else if constexpr (Team::alone) {
        apply_update_deferred(context.state.factor, deferred, block, change, context.scratch);
      }
      restore_orthonormality(
          context, (verdict.accepted && !verdict.full_rank) || *drift > all<Value>(most_drift));
    }
    context.record(verdict.accepted, verdict.usable);
  }

 private:
  template <class Block>
  SNIPE_KERNEL void restore_orthonormality(const Context<Block>& context,
                                           Mask<Value> chosen) const {
    if (!any(chosen)) return;
    if (!deferred.empty()) fold(context.state.factor, deferred, chosen, context.scratch);
    complete_basis(context, context.state.factor, chosen, context.scratch);
    set(*drift, select(chosen, Value(0), *drift));
  }
};

}  // namespace snipe::SNIPE_TARGET
