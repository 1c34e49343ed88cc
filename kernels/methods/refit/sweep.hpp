// What a sweep of `refit` found, and what that says of the sweeps to come.
#pragma once

#include "tracker/projection.hpp"

namespace snipe::SNIPE_TARGET {

template <class Value>
struct Sweep {
  Value features;
  Value rank;
  Misfit<Value> misfit = {};  ///< Of the window.
  Misfit<Value> fresh = {};   ///< Of its samples that no step has used before.
  Value retired = 0;          ///< Entries that joined the past.
  Value entries = 0;          ///< Of the window and the past.
  Value moved = 0;            ///< The squared length of the M step.

  /// The window's share of the entries.
  SNIPE_INLINE Value share() const { return misfit.entries * inverse_or_zero(entries); }

  /// The window's entries, less what the scores and its share of the loadings absorb.
  SNIPE_INLINE Value freedom() const { return misfit.freedom - share() * (features - rank) * rank; }

  /// Whether the data outnumber the unknowns. Until they do, more sweeps only fit them closer.
  SNIPE_INLINE Mask<Value> is_informed() const {
    return freedom() > misfit.entries * all<Value>(0.1);
  }

  /// The M step falls short, since the scores have absorbed some of the loadings' error. If
  /// unknowns absorb the share ρ of the entries, its best multiple is about 2 / (2 - ρ).
  SNIPE_INLINE Value relaxation() const { return select(is_informed(), 2 / (1 + free_share()), 1); }

  /// How much is left of the misfit that unseen samples would have had before the sweep. It errs on
  /// the high side, since a ridge that falls too soon lets a component settle on one feature.
  SNIPE_INLINE Value unseen_share() const { return 1 - free_share() * free_share(); }

  /// Whether, after one more sweep, the squared distance from EM's answer is below a hundredth of
  /// what the noise leaves in any case. The misfit must then be noise: no sweep removes much of it,
  /// and no component is still growing from nothing.
  SNIPE_INLINE Mask<Value> is_near_answer() const {
    return is_within(100 * rate() * rate(), 20, 0.5);
  }

  /// For the first sweep of a step: whether it has left less than a fifth of that. One sweep for
  /// each step then keeps up with the stream. In a young stream it must be near the answer itself.
  SNIPE_INLINE Mask<Value> is_at_rest(bool is_young) const {
    return is_young ? is_within(100, 20, 0.5) : is_within(5, 2, 1);
  }

 private:
  SNIPE_INLINE Value free_share() const {
    return max(freedom(), 0) * inverse_or_zero(misfit.entries);
  }
  SNIPE_INLINE Value absorbed() const { return misfit.entries - misfit.freedom; }

  /// EM closes all but this share of its distance in a sweep: that which the scores absorb.
  SNIPE_INLINE Value rate() const { return absorbed() * inverse_or_zero(misfit.entries); }

  /// Whether `times` the squared distance that is left is below the noise's; the sweep removed less
  /// than one in `parts` of the squares; and the scores lack at most `idle` components.
  SNIPE_INLINE Mask<Value> is_within(Value times, double parts, double idle) const {
    const Value left = rate() * inverse_or_zero(1 - rate());
    const Value removed = moved * entries / features;
    return is_informed() && absorbed() > (rank - all<Value>(idle)) * misfit.samples &&
           all<Value>(parts) * removed < misfit.squares &&
           times * left * left * removed < misfit.variance() * features * rank;
  }
};

}  // namespace snipe::SNIPE_TARGET
