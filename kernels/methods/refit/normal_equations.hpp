// How `refit` sums and solves each feature's normal equations.
#pragma once

#include "common/feature_equations.hpp"
#include "common/solve.hpp"
#include "tracker/context.hpp"

namespace snipe::SNIPE_TARGET {

/// What the E step expects of each sample's z = [scores, 1]: z and z zᵀ.
template <class Value>
struct ScoreMoments {
  Matrix<Value> first;
  Matrix<Value> second;  ///< Packed.

  /// A lone tracker's rows are whole cache lines.
  SNIPE_INLINE ScoreMoments(Index samples, Index r, Arena<Value>& arena)
      : first(rows_of(samples, r + 1, arena)),
        second(rows_of(samples, packed_size(r + 1), arena)) {}

  /// Sets those from sample `from` on, for samples that have just been solved.
  SNIPE_KERNEL void take(Index from, Index count, const Systems<Value>& systems) const {
    const Index r = first.cols - 1;
    const Value noise = *systems.ridge;
    Team::each(count, [&](Index j) {
      const Value* const w = systems.weights.row(j).data;
      Value* const z = first.row(from + j).data;
      const auto expect = [&](auto inverse) SNIPE_INLINE_LAMBDA {
        const auto covariance = [&](Index a, Index b) { return noise * inverse(a, b); };
        second_moment(second.row(from + j).data, w, inverse.rows, covariance, true);
        SNIPE_FOR (Index a = 0; a < inverse.rows; ++a) z[a] = w[a];
      };
      with_known_side(expect, systems.inverses.square(j, r));
      z[r] = 1;
    });
  }

 private:
  SNIPE_INLINE static Matrix<Value> rows_of(Index rows, Index cols, Arena<Value>& arena) {
    if constexpr (!may_be_sliced<Value>) return arena.matrix(rows, cols);
    constexpr Index size = 64 / sizeof(Real<Value>);
    const Index length = (cols + size - 1) / size * size;
    return {arena.template take_aligned<Value>(rows * length), rows, cols, length, 1};
  }
};

/// Its y is the sample over the unit, neither centred nor scaled, so that the sums outlive both.
template <class Value>
struct NormalEquations : FeatureEquations<Value> {
  using FeatureEquations<Value>::grams;
  using FeatureEquations<Value>::rhs;

  /// Adds made-up samples that agree with the loadings and the mean: weights[i] for feature i.
  SNIPE_KERNEL void add_model(const State<Value>& state, Vector<Value> weights) const {
    const Index r = rhs.cols - 1;
    Team::each(grams.rows, [&](Index i) {
      const Value weight = weights[i];
      const Value gain = state.deviation.size > 0 ? weight * state.deviation[i] : weight;
      SNIPE_FOR (Index a = 0; a <= r; ++a) grams(i, packed_size(a + 1) - 1) += weight;
      SNIPE_FOR (Index a = 0; a < r; ++a) rhs(i, a) += gain * state.factor(i, a);
      if (state.mean.size > 0) rhs(i, r) += weight * state.mean[i];
    });
  }

  /// The M step: sets the loadings and the mean in the chosen lanes, and uses up `rhs`. `prior` is
  /// a ridge on the loadings, which go `relaxation` times as far as to their fit. Returns the
  /// squared distance to that.
  SNIPE_KERNEL Value solve(const State<Value>& state, Value prior, Value relaxation,
                           Mask<Value> chosen, Arena<Value> spare) const {
    const Value mean_prior = all<Value>(1e-9);  // holds a feature with no entries at its mean
    const Index r = rhs.cols - 1;
    const Matrix<Value> x = rhs.left(state.mean.size > 0 ? r + 1 : r);
    const Vector<Value> ridge = spare.vector(packed_size(x.cols));
    pack(ridge, x.cols, [&](Index a, Index b) {
      return a != b ? Value(0) : a < r ? prior : mean_prior;
    });
    // Solve for the change of the mean, which is small where the mean itself may not be.
    assign(x.top(state.mean.size), [&](Index i, Index a) {
      return mul_add(-state.mean[i], grams(i, packed_size(r) + a), x(i, a));
    });
    solve_packed(x, {}, {grams, x, ridge, {}}, spare);
    return sum_over_features(state.features, [&](Index i) {
      const Value gain = state.deviation.size > 0 ? inverse_or_zero(state.deviation[i]) : Value(1);
      const Mask<Value> used = chosen && is_finite(dot(x.row(i), x.row(i)));
      if (x.cols > r) state.mean[i] += select(used, x(i, r), 0);
      Value moved = x.cols > r ? (x(i, r) * gain) * (x(i, r) * gain) : Value(0);
      SNIPE_FOR (Index a = 0; a < r; ++a) {
        const Value step = x(i, a) * gain - state.factor(i, a);
        moved = mul_add(step, step, moved);
        state.factor(i, a) =
            select(used, mul_add(relaxation - 1, step, x(i, a) * gain), state.factor(i, a));
      }
      return select(used, moved, 0);
    });
  }

  /// The sum of all features' Gram matrices.
  SNIPE_KERNEL void total(Features features, Matrix<Value> out, Arena<Value> spare) const {
    const Matrix<Value> sum = spare.matrix(1, grams.cols);
    Value* const one = spare.take(1);
    set(*one, 1);
    tall_product(features, sum, Matrix<Value>{one, grams.rows, 1, 0, 0}, grams);
    unpack(out, sum.row(0));
  }
};

}  // namespace snipe::SNIPE_TARGET
