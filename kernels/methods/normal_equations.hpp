// Each feature's normal equations for its loadings and mean: with z = [scores, 1], the sums of
// E[z zᵀ] and of y z over the samples in which the feature was seen.
#pragma once

#include "common/masked_regression.hpp"
#include "tracker/state.hpp"

namespace snipe::SNIPE_TARGET {

template <class Value>
struct NormalEquations {
  Matrix<Value> grams;  ///< Row i is a lower triangle, packed by rows.
  Matrix<Value> rhs;    ///< Of y / unit, neither centred nor scaled, so it outlives both.

  SNIPE_INLINE NormalEquations(const Options& options, Arena<Value>& arena)
      : grams(arena.matrix(options.features, packed_size(options.rank + 1))),
        rhs(arena.matrix(options.features, options.rank + 1)) {}

  SNIPE_INLINE void assign(const NormalEquations& other) const {
    copy(grams, other.grams);
    copy(rhs, other.rhs);
  }

  SNIPE_INLINE void fade(Index feature, Value keep) const {
    scale(grams.row(feature), keep);
    scale(rhs.row(feature), keep);
  }

  /// Adds `weight` made-up samples that agree with the loadings and the mean.
  SNIPE_KERNEL void add_model(const State<Value>& state, Value weight) const {
    const Index r = rhs.cols - 1;
    for (Index i = 0; i < grams.rows; ++i) {
      const Value gain = state.deviation.size > 0 ? weight * state.deviation[i] : weight;
      for (Index a = 0; a <= r; ++a) grams(i, packed_size(a + 1) - 1) += weight;
      for (Index a = 0; a < r; ++a) rhs(i, a) += gain * state.factor(i, a);
      if (state.mean.size > 0) rhs(i, r) += weight * state.mean[i];
    }
  }

  /// Adds a block whose scores have just been solved. Uses up its working values.
  template <class Block>
  SNIPE_KERNEL void add(const Block& block, const Systems<Value>& systems, Value gain,
                        Arena<Value> spare) const {
    const Index r = rhs.cols - 1;
    const Matrix<Value> scores = spare.matrix(block.size, r + 1);
    const Matrix<Value> moments = spare.matrix(block.size, grams.cols);
    const Value noise = *systems.ridge;
    for (Index j = 0; j < block.size; ++j) {
      const Vector<Value> w = systems.weights.row(j);
      const Matrix<Value> inverse = systems.inverses.square(j, r);
      const Vector<Value> triangle = moments.row(j);
      const Index last_row = triangle.size - (r + 1);
      for (Index a = 0, packed = 0; a < r; ++a) {
        for (Index b = 0; b <= a; ++b)
          triangle[packed++] = mul_add(w[a], w[b], noise * inverse(a, b));
        triangle[last_row + a] = scores(j, a) = w[a];
      }
      triangle[last_row + r] = scores(j, r) = 1;
    }
    block.each([=](auto entry) { entry.work = entry.if_seen(entry.raw * gain); });
    spread(rhs, block, scores);
    block.each([](auto entry) { entry.work = entry.if_seen(Value(1)); });
    spread(grams, block, moments);
  }

  /// Sets the loadings and the mean in the chosen lanes. `prior` is a ridge on the loadings.
  SNIPE_KERNEL void solve(const State<Value>& state, Value prior, Mask<Value> chosen,
                          Arena<Value> spare) const {
    const Value mean_prior = all<Value>(1e-9);  // holds a feature with no entries at its mean
    const Index r = rhs.cols - 1;
    const Index size = state.mean.size > 0 ? r + 1 : r;
    const Matrix<Value> system = spare.matrix(size, size);
    const Vector<Value> x = spare.vector(size);
    for (Index i = 0; i < grams.rows; ++i) {
      unpack(system, grams.row(i));
      // Solve for the change of the mean, which is small where the mean itself may not be.
      const Value mean = size > r ? state.mean[i] : Value(0);
      for (Index a = 0; a < size; ++a) x[a] = mul_add(-mean, system(size - 1, a), rhs(i, a));
      for (Index a = 0; a < size; ++a) system(a, a) += a < r ? prior : mean_prior;
      factor_ldl(system);
      solve_ldl(system, x);
      const Value gain = state.deviation.size > 0 ? inverse_or_zero(state.deviation[i]) : Value(1);
      const Mask<Value> used = chosen && is_finite(dot(x, x));
      for (Index a = 0; a < r; ++a)
        state.factor(i, a) = select(used, x[a] * gain, state.factor(i, a));
      if (size > r) state.mean[i] += select(used, x[r], 0);
    }
  }

  /// The sum of all features' Gram matrices.
  SNIPE_KERNEL void total(Matrix<Value> out, Arena<Value> spare) const {
    const Matrix<Value> sum = spare.matrix(1, grams.cols);
    reset(sum, 0);
    for (Index i = 0; i < grams.rows; ++i) add_multiple(sum.row(0), 1, grams.row(i));
    unpack(out, sum.row(0));
  }

  /// Rewrites the sums for z ← z · change.
  SNIPE_KERNEL void change_coordinates(Matrix<Value> change, Arena<Value> spare) const {
    const Matrix<Value> gram = spare.matrix(rhs.cols, rhs.cols);
    for (Index i = 0; i < grams.rows; ++i) {
      if (!any(grams(i, grams.cols - 1) > 0)) continue;
      unpack(gram, grams.row(i));
      change_basis(gram, change, spare);
      pack(grams.row(i), gram.rows, gram);
    }
    multiply_in_place(rhs, change, spare);
  }
};

}  // namespace snipe::SNIPE_TARGET
