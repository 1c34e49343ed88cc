// Each feature's normal equations for its loadings and mean: with z = [scores, 1], the sums of
// E[z zᵀ] and of y z over the samples in which the feature was seen. They are all that EM needs of
// those samples.
#pragma once

#include "common/fill.hpp"
#include "common/posterior.hpp"

namespace snipe::SNIPE_TARGET {

/// Rewrites each row, a packed G, as changeᵀ G change. A row whose last entry is 0 is all zeros.
template <class Value>
SNIPE_INLINE void change_each_packed(Matrix<Value> grams, Matrix<Value> change,
                                     Arena<Value> spare) {
  const Matrix<Value> gram = spare.own_matrix(change.rows, change.rows);
  Team::each(grams.rows, [&](Index i) {
    if (!any(grams(i, grams.cols - 1) > 0)) return;
    unpack<Solo>(gram, grams.row(i));
    change_basis<Solo>(gram, change, spare);
    pack<Solo>(grams.row(i), gram.rows, gram);
  });
}

/// kernels/cpu/feature_equations.hpp has a faster way for small matrices.
template <class Value>
SNIPE_INLINE void change_packed(Matrix<Value> grams, Matrix<Value> change, Arena<Value> spare) {
  change_each_packed(grams, change, spare);
}

/// Samples whose moments are added to the sums at a time, of those that a block begins with, in
/// whole batches. kernels/cpu/feature_equations.hpp takes more.
template <class Block>
SNIPE_INLINE Index added_together(const Block& block, Index batch) {
  return min(block.size, batch);
}

/// The most samples and entries that it takes, for `rows` features.
SNIPE_INLINE Index most_added(Index side, Index batch) {
  return max((1 << 16) / (packed_size(side) + side + 32) / batch, 1) * batch;
}
SNIPE_INLINE Position most_added_entries(Position rows) { return 32 * rows; }

/// Room for their moments in whole cache lines, and for their entries by feature.
SNIPE_INLINE Position adding_scratch(Position rows, Index side, Position samples) {
  return (packed_size(side) + side + 32) * samples + 2 * most_added_entries(rows) + rows + 100;
}

/// Adds row j of `moments` to the row of `grams` of each feature that sample j has seen, and its
/// raw value · gain · row j of `scores` to that of `rhs`. Uses up the working values.
template <class Block, class Value>
SNIPE_INLINE void add_moments(Matrix<Value> grams, Matrix<Value> rhs, const Block& block,
                              Matrix<Value> moments, Matrix<Value> scores, Value gain,
                              Arena<Value> /*spare*/) {
  each_entry(block, [=](auto entry) { entry.work = entry.if_seen(entry.raw * gain); });
  spread(rhs, block, scores);
  each_entry(block, [](auto entry) { entry.work = entry.if_seen(Value(1)); });
  spread(grams, block, moments);
}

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
    scale_rows(grams, keep);
    scale_rows(rhs, keep);
  }

  /// Rewrites the sums for y ← y - shifts[i]: Σ y z loses shift · Σ z.
  SNIPE_INLINE void shift_values(Vector<Value> shifts) const {
    const Index last_row = grams.cols - rhs.cols;
    assign(rhs, [&](Index i, Index a) { return rhs(i, a) - shifts[i] * grams(i, last_row + a); });
  }

  /// Rewrites the sums for z ← z · change.
  SNIPE_KERNEL void change_coordinates(Matrix<Value> change, Arena<Value> spare) const {
    change_packed(grams, change, spare);
    multiply_in_place(rhs, change, spare);
  }
};

}  // namespace snipe::SNIPE_TARGET
