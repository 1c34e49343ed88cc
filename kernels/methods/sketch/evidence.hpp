// All that is left of the rows with holes once they are closed. No fill is ever stored: only each
// feature's normal equations on its observed cells, and the moments of the scores of all rows.
#pragma once

#include "common/feature_equations.hpp"
#include "methods/sketch/sizes.hpp"

namespace snipe::SNIPE_TARGET {

/// Rewrites packed sums of z zᵀ, where z = [scores, 1], for more scores. Those are independent, and
/// have that variance. By one thread.
template <class Value>
SNIPE_INLINE void widen(Value* packed, Index from, Index to, Same<Value> variance = 1) {
  if (to == from) return;
  SNIPE_FOR (Index a = to; a >= 0; --a) {
    packed[packed_size(to) + a] =
        a < from || a == to ? packed[packed_size(from) + min(a, from)] : Value(0);
  }
  SNIPE_FOR (Index k = packed_size(from); k < packed_size(to); ++k) packed[k] = 0;
  SNIPE_FOR (Index a = from; a < to; ++a)
    packed[packed_size(a + 1) - 1] = variance * packed[packed_size(to + 1) - 1];
}

/// The same for a packed matrix and a vector for each feature.
template <class Value>
SNIPE_KERNEL void widen_features(Matrix<Value> packed, Matrix<Value> vectors, Index from, Index to,
                                 Same<Value> variance = 1) {
  Team::each(to > from ? packed.rows : 0, [&](Index i) {
    widen(packed.row(i).data, from, to, variance);
    vectors(i, to) = vectors(i, from);
    SNIPE_FOR (Index a = from; a < to; ++a) vectors(i, a) = 0;
  });
}

/// a = changeᵀ a change, for a packed a.
template <class Value>
SNIPE_KERNEL void change_packed_basis(Vector<Value> a, Matrix<Value> change, Arena<Value> spare) {
  const Matrix<Value> square = spare.matrix(change.rows, change.rows);
  unpack(square, a);
  change_basis(square, change, spare);
  pack(a, square.rows, square);
}

/// Sums over rows, with room for the most scores.
template <class Value>
struct ScoreSums {
  Value* scores;   ///< How many there are.
  Value* moments;  ///< Σ E[z zᵀ] over all rows, packed.
  Matrix<Value> grams;
  Matrix<Value> rhs;

  SNIPE_INLINE Index size() const { return static_cast<Index>(*scores); }
  SNIPE_INLINE Vector<Value> total() const { return {moments, packed_size(size() + 1), 1}; }
  SNIPE_INLINE Value rows() const { return moments[packed_size(size() + 1) - 1]; }
  SNIPE_INLINE FeatureEquations<Value> equations() const {
    return {grams.left(packed_size(size() + 1)), rhs.left(size() + 1)};
  }

  SNIPE_KERNEL void take(const ScoreSums& other) const {
    set(*scores, *other.scores);
    equations().copy_from(other.equations());
    copy(as_row(total()), as_row(other.total()));
  }

  /// The other must have as many scores.
  SNIPE_KERNEL void add(Value sign, const ScoreSums& other) const {
    add_multiple(equations().grams, sign, other.grams);
    add_multiple(equations().rhs, sign, other.rhs);
    add_multiple(as_row(total()), sign, as_row(other.total()));
  }

  /// Adds idle scores, up to that count: standard normal ones on which nothing depends.
  SNIPE_KERNEL void widen_to(Index count) const {
    const Index from = size();
    widen_features(grams, rhs, from, count);
    once([&] {
      widen(moments, from, count);
      *scores = all<Value>(count);
    });
  }

  /// Rewrites them for z ← z · change.
  SNIPE_KERNEL void change_coordinates(Matrix<Value> change, Arena<Value> spare) const {
    equations().change_coordinates(change, spare);
    change_packed_basis(total(), change, spare);
  }
};

/// Its values y are the samples over the unit, less each feature's centre.
template <class Value>
struct Evidence {
  Value* has_holes;  ///< 1 once a row has had one. Until then all that follows is zeros.
  ScoreSums<Value> sums;
  Matrix<Value> prior;    ///< Of the loadings: the model's Λ.
  Vector<Value> squares;  ///< Σ y².
  Vector<Value> centres;
  Vector<Value> noises;  ///< Each feature's noise variance.

  SNIPE_INLINE Evidence(const Options& options, Fields<Value>& kept)
      : has_holes(kept.scalar("has_holes")) {
    const Index most = most_factors(options);
    sums.scores = kept.scalar("factors");
    sums.moments = kept.vector("score_moments", packed_size(most + 1)).data;
    prior = kept.square("loading_prior", most);
    kept.only_with("has_holes");
    sums.grams = kept.rows("past_grams", packed_size(most + 1));
    sums.rhs = kept.rows("past_rhs", most + 1);
    squares = kept.column("past_squares");
    centres = kept.column("centres");
    noises = kept.column("noises");
  }

  SNIPE_KERNEL void forget_all() const {
    fade(0);
    set(*sums.scores, 0);
    clear(prior);
  }

  SNIPE_KERNEL void fade(Value keep) const {
    scale(sums.equations().grams, keep);
    scale(sums.equations().rhs, keep);
    scale(as_row(sums.total()), keep);
    scale(as_row(squares), keep);
  }

  /// Multiplies the data.
  SNIPE_KERNEL void rescale(Value ratio) const {
    scale(sums.equations().rhs, ratio);
    scale(as_row(centres), ratio);
    scale(as_row(squares), ratio * ratio);
    scale(as_row(noises), ratio * ratio);
  }

  SNIPE_KERNEL void move_centres(Vector<Value> shifts) const {
    const FeatureEquations<Value> past = sums.equations();
    Team::each(shifts.size, [&](Index i) {
      squares[i] = max(squares[i] + shifts[i] * (shifts[i] * past.count(i) - 2 * past.sum(i)), 0);
      centres[i] += shifts[i];
    });
    past.shift_values(shifts);
  }
};

}  // namespace snipe::SNIPE_TARGET
