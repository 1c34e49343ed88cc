// Each feature's normal equations for its loadings and mean: with z = [scores, 1], the sums of
// E[z zᵀ] and of y z over the samples in which the feature was seen. They are all that EM needs of
// those samples.
#pragma once

#include "common/posterior.hpp"

namespace snipe::SNIPE_TARGET {

template <class Value>
struct FeatureEquations {
  Matrix<Value> grams;  ///< Row i is a lower triangle, packed by rows.
  Matrix<Value> rhs;

  /// The weight of feature i's samples, and the sum of its values.
  SNIPE_INLINE Value& count(Index i) const { return grams(i, grams.cols - 1); }
  SNIPE_INLINE Value& sum(Index i) const { return rhs(i, rhs.cols - 1); }

  SNIPE_INLINE void copy_from(const FeatureEquations& other) const {
    copy(grams, other.grams);
    copy(rhs, other.rhs);
  }

  /// Each feature by its own factor.
  SNIPE_INLINE void fade(Vector<Value> keep) const {
    assign(grams, [&](Index i, Index k) { return keep[i] * grams(i, k); });
    assign(rhs, [&](Index i, Index k) { return keep[i] * rhs(i, k); });
  }

  /// Rewrites the sums for y ← y - shifts[i]: Σ y z loses shift · Σ z.
  SNIPE_INLINE void shift_values(Vector<Value> shifts) const {
    const Index last_row = grams.cols - rhs.cols;
    assign(rhs, [&](Index i, Index a) { return rhs(i, a) - shifts[i] * grams(i, last_row + a); });
  }

  /// Rewrites the sums for z ← z · change.
  SNIPE_KERNEL void change_coordinates(Matrix<Value> change, Arena<Value> spare) const {
    const Matrix<Value> gram = spare.own_matrix(rhs.cols, rhs.cols);
    Team::each(grams.rows, [&](Index i) {
      if (!any(count(i) > 0)) return;
      with_known_side_alone(
          [&](Matrix<Value> g) SNIPE_INLINE_LAMBDA { unpack<Solo>(g, grams.row(i)); }, gram);
      change_basis<Solo>(gram, change, spare);
      with_known_side_alone(
          [&](Matrix<Value> g) SNIPE_INLINE_LAMBDA { pack<Solo>(grams.row(i), g.rows, g); }, gram);
    });
    multiply_in_place(rhs, change, spare);
  }
};

}  // namespace snipe::SNIPE_TARGET
