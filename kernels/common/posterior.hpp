// The posterior of the scores z in y = Λ z + noise, where each cell of y has a weight:
//
//   covariance = (ΛᵀWΛ + prior)⁻¹,   mean = covariance · ΛᵀWy.
//
// A hole has the weight 0. With samples and features exchanged, the same is EM's M step: each
// feature's loadings are its regression on the scores, and the sums of `second_moment` are ΛᵀWΛ.
#pragma once

#include "common/feature_sums.hpp"
#include "common/lanes.hpp"
#include "common/ldl.hpp"
#include "common/packed.hpp"

namespace snipe::SNIPE_TARGET {

/// `precision` has the lower triangle of ΛᵀWΛ + prior, and is factored. `mean` has ΛᵀWy, and gets
/// the mean. Either result may be empty. Returns the smallest pivot.
template <class Who = Team, class Value>
SNIPE_INLINE Value solve_posterior(Matrix<Value> precision, Vector<Value> mean,
                                   Matrix<Value> covariance) {
  const Value smallest_pivot = factor_ldl<Who>(precision);
  if (mean.size > 0) once<Who>([&]() SNIPE_INLINE_LAMBDA { solve_ldl(precision, mean); });
  if (!covariance.empty()) invert_ldl<Who>(covariance, precision);
  return smallest_pivot;
}

/// The inverse of a positive semidefinite a whose diagonal is near 1 or above, once each entry d of
/// that is raised by `ridge` · (1 + d). Destroys a.
template <class Value>
SNIPE_KERNEL void invert_positive(Matrix<Value> inverse, Matrix<Value> a, Same<Value> ridge) {
  Team::each(a.rows, [&](Index k) { a(k, k) = mul_add(ridge, 1 + a(k, k), a(k, k)); });
  solve_posterior(a, {}, inverse);
}

/// For samples that all have the weights weight(i), and the prior I: sets the covariance, and the
/// gain W Λ · covariance, for which each mean is gainᵀ y.
template <class Value, class Weight>
SNIPE_INLINE void posterior_gain(Features features, Matrix<Value> gain, Matrix<Value> covariance,
                                 Matrix<Value> loadings, Weight weight, Arena<Value> spare) {
  const Matrix<Value> precision = spare.matrix(gain.cols, gain.cols);
  assign(gain, [&](Index i, Index k) { return weight(i) * loadings(i, k); });
  large_tall_product(features, precision, gain, loadings);
  Team::each(gain.cols, [&](Index k) { precision(k, k) += 1; });
  invert_positive(covariance, precision, all<Value>(4 * Limits<Value>::epsilon));
  multiply_in_place(gain, covariance, spare);
}

/// One thread writes E[z zᵀ], packed, for `side` scores with this mean and covariance(a, b). If
/// `ends_in_one`, z has a last score that is always 1, whose loading is a feature's mean.
template <class Value, class Side, class Covariance>
SNIPE_INLINE void second_moment(Value* out, const Value* mean, Side side, Covariance covariance,
                                bool ends_in_one) {
  Value* const last_row = out + packed_size(side);
  in_order(side, [&](Index a) SNIPE_INLINE_LAMBDA {
    SNIPE_SIZED_FOR (side, Index b = 0; b <= a; ++b)
      out[packed_size(a) + b] = mul_add(mean[a], mean[b], covariance(a, b));
    if (ends_in_one) last_row[a] = mean[a];
  });
  if (ends_in_one) last_row[side] = 1;
}

/// One system for each row, and what all have in common.
template <class Value>
struct PackedSystems {
  Matrix<Value> grams;
  Matrix<Value> rhs;
  Vector<Value> prior_gram;  ///< Added to each Gram matrix.
  Vector<Value> prior_rhs;   ///< Added to each right-hand side, if not empty.
};

/// The most values that `solve_packed` cuts from its arena, for 16 systems at a time.
SNIPE_INLINE Index solve_packed_scratch(Index side) {
  return 16 * (2 * side * side + 3 * side + 1);
}

/// The posterior of each row, with its covariance unless `inverses` is empty. The outputs may be
/// the inputs. The members of a team take a system each, as do the lanes of a pack for a tracker
/// that runs alone; the entries of its rows must be neighbours.
template <class Value>
SNIPE_KERNEL void solve_packed(Matrix<Value> solutions, Matrix<Value> inverses,
                               const PackedSystems<Value>& systems, Arena<Value> spare) {
  using Wide = typename Widest<Value>::Type;
  const Index side = solutions.cols;
  Arena<Wide> wide = widened<Wide>(spare);
  // An odd row length keeps a long column from falling into a few sets of the cache.
  const Index length = side < 16 ? side : side | 1;
  const Matrix<Wide> ldl = wide.own_matrix(side, length).left(side);
  const Matrix<Wide> inverse = wide.own_matrix(inverses.empty() ? 0 : side, length).left(side);
  const Vector<Wide> x = wide.own_matrix(1, side).row(0);
  each_in_lanes<Value>(solutions.rows, [&](Index first) SNIPE_INLINE_LAMBDA {
    const Lanes<Value> grams(systems.grams.top(solutions.rows), first);
    SNIPE_FOR (Index a = 0, k = 0; a < side; k += ++a) {
      grams.read(k, a + 1, [&](Index b, Wide entry) SNIPE_INLINE_LAMBDA {
        ldl(a, b) = entry + Wide(systems.prior_gram[k + b]);
      });
      ldl(a, a) *= all<Wide>(1 + 4 * Limits<Wide>::epsilon);
    }
    Lanes<Value>(systems.rhs.top(solutions.rows), first)
        .read(0, side, [&](Index a, Wide entry) SNIPE_INLINE_LAMBDA {
          x[a] = entry + Wide(systems.prior_rhs.size > 0 ? systems.prior_rhs[a] : Value(0));
        });
    solve_posterior<Solo>(ldl, x, inverse);
    Lanes<Value>(solutions, first).write(0, side, [&](Index a) SNIPE_INLINE_LAMBDA {
      return x[a];
    });
    if (inverses.empty()) return;
    const Lanes<Value> out(inverses.top(solutions.rows), first);
    SNIPE_FOR (Index a = 0; a < side; ++a)
      out.write(packed_size(a), a + 1, [&](Index b) SNIPE_INLINE_LAMBDA { return inverse(a, b); });
  });
}

}  // namespace snipe::SNIPE_TARGET
