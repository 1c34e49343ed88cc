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
  SNIPE_INLINE Value relaxation() const {
    return select(is_informed(), 2 / (1 + max(freedom(), 0) * inverse_or_zero(misfit.entries)), 1);
  }

  /// Whether the squared distance from EM's answer is below a hundredth of what the noise leaves in
  /// any case. The misfit must then be noise: no sweep removes much of it, and no component is
  /// idle.
  SNIPE_INLINE Mask<Value> is_at_answer(Value shrinking = 1) const {
    return is_informed() && idle() < all<Value>(0.5) && 20 * removed() < misfit.squares &&
           100 * shrinking * distance_left() < noise_distance();
  }

  /// The same after one more sweep.
  SNIPE_INLINE Mask<Value> is_near_answer() const { return is_at_answer(rate() * rate()); }

  /// For the first sweep of a step in a long stream: whether it has left less than a fifth of that,
  /// so that the next step needs only one. Many strong components may each be a little idle.
  SNIPE_INLINE Mask<Value> is_at_rest(Mask<Value> is_all_strong) const {
    const Mask<Value> is_active = idle() < all<Value>(0.5) || (is_all_strong && 10 * idle() < rank);
    return is_informed() && is_active && 2 * removed() < misfit.squares &&
           5 * distance_left() < noise_distance();
  }

 private:
  SNIPE_INLINE Value absorbed() const { return misfit.entries - misfit.freedom; }
  /// The rank, less the entries that a sample's scores absorb.
  SNIPE_INLINE Value idle() const { return rank - absorbed() * inverse_or_zero(misfit.samples); }

  /// EM closes all but this share of its distance in a sweep: that which the scores absorb.
  SNIPE_INLINE Value rate() const { return absorbed() * inverse_or_zero(misfit.entries); }

  /// What the M step took from the sum of squares.
  SNIPE_INLINE Value removed() const { return moved * entries / features; }

  /// The squared distance from EM's answer, and that which the noise leaves, in those units.
  SNIPE_INLINE Value distance_left() const {
    const Value left = rate() * inverse_or_zero(1 - rate());
    return left * left * removed();
  }
  SNIPE_INLINE Value noise_distance() const { return misfit.variance() * features * rank; }
};

}  // namespace snipe::SNIPE_TARGET
