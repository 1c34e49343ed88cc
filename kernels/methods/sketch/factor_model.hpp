// The model of the rows with holes, and its M step. Feature i is y = wᵀz + noise of variance ψ,
// where z = [scores, 1]. Its loadings w have the prior variance Λ times its size, and Λ is learnt
// from the well-seen features. They keep their posterior covariance, so a feature with few values
// has little say in the scores. Nothing here depends on the features' units.
#pragma once

#include "common/leading_turn.hpp"
#include "common/orthonormal.hpp"
#include "methods/sketch/evidence.hpp"
#include "methods/sketch/open_batch.hpp"

namespace snipe::SNIPE_TARGET {

/// A row for each feature, with room for `most` values in whole strips.
template <class Value>
SNIPE_INLINE Matrix<Value> strips(Index rows, Index most, Arena<Value>& scratch) {
  const Index width = in_strips(most);
  return {scratch.template take_aligned<Value>(rows * width), rows, width, width, 1};
}

template <class Value>
struct FactorModel {
  /// The weight, in values, of the features' usual share of noise in each one's own.
  static constexpr double noise_prior = 1;

  Features features;
  Index most;
  ScoreSums<Value> sums;    ///< What the M step solves.
  Vector<Value> counts;     ///< The weight of each feature's values;
  Vector<Value> squares;    ///< Σ y², where y has the mean 0;
  Vector<Value> variances;  ///< and their variance, which is 0 if it is only rounding.
  Vector<Value> sizes;      ///< The same; or that of its signal in all rows, if that is more.
  Vector<Value> noises;
  Vector<Value> misfits;   ///< Σ (y - wᵀz)², as expected.
  Matrix<Value> loadings;  ///< With the mean last.
  Matrix<Value> doubts;    ///< The covariance of w, over ψ, packed.
  Value* small;

  SNIPE_INLINE FactorModel(const Options& options, Features own, Vector<Value> kept_noises,
                           Arena<Value>& scratch)
      : features(own),
        most(most_factors(options)),
        sums{scratch.take(1), scratch.take(packed_size(most + 1)),
             strips(own.count, packed_size(most + 1), scratch),
             strips(own.count, most + 1, scratch)},
        counts(scratch.vector(own.count)),
        squares(scratch.vector(own.count)),
        variances(scratch.vector(own.count)),
        sizes(scratch.vector(own.count)),
        noises(kept_noises),
        misfits(scratch.vector(own.count)),
        loadings(strips(own.count, most + 1, scratch)),
        doubts(strips(own.count, packed_size(most + 1), scratch)),
        small(scratch.take(4 * (most + 1) * (most + 1))) {}

  SNIPE_INLINE Index size() const { return sums.size(); }

  /// Λ.
  SNIPE_INLINE Matrix<Value> prior() const { return square(0).top(size()).left(size()); }
  /// In z · to_white, the scores of all rows have the mean 0 and the covariance I. So they have in
  /// z · to_axes, where Λ is also diagonal, with the strengths in descending order.
  SNIPE_INLINE Matrix<Value> to_white() const { return square(1); }
  SNIPE_INLINE Matrix<Value> to_axes() const { return square(2); }
  SNIPE_INLINE Matrix<Value> white_prior() const { return square(3).top(size()).left(size()); }
  SNIPE_INLINE Vector<Value> strengths() const { return square(3).left(size()).row(size()); }

  /// 1 / ψ; or 0 for a constant feature, which says nothing.
  SNIPE_INLINE Value precision(Index i) const {
    return variances[i] > 0 ? inverse_or_zero(noises[i]) : Value(0);
  }

  /// Σ E[(y - wᵀz)² - y²] / ψ over the entries behind some sums, after `add_loadings`.
  SNIPE_KERNEL Value misfit_less_squares(const ScoreSums<Value>& of) const {
    return sum_over_features(features, [&](Index i) {
      return trace_of_product(of.grams.row(i), doubts.row(i), size() + 1) -
             2 * precision(i) * dot(loadings.left(size() + 1).row(i), of.rhs.row(i));
    });
  }

  /// What the doubt about feature i's loadings adds to Σ (wᵀz)², which is `square`, over rows with
  /// these moments. After `add_loadings`.
  SNIPE_INLINE Value doubt(Index i, Vector<Value> moments, Value square) const {
    return max(noises[i] * trace_of_product(moments, doubts.row(i), size() + 1) - square, 0);
  }

  /// The usual ψ over the size.
  SNIPE_KERNEL Value usual_noise() const {
    return sum_over_features(
               features, [&](Index i) { return say(i) * noises[i] * inverse_or_zero(sizes[i]); }) *
           inverse_or_zero(all_say());
  }

  /// The strength at which a factor's signal in an average row equals the noise.
  SNIPE_KERNEL Value faint_strength() const {
    const Value information =
        sum_over_features(features, [&](Index i) { return counts[i] * sizes[i] * precision(i); });
    return sums.rows() * inverse_or_zero(information);
  }

  /// The factors that stand out from what noise alone would give.
  SNIPE_KERNEL Index clear_factors() const {
    const Value varying =
        sum_over_features(features, [&](Index i) { return indicator<Value>(variances[i] > 0); });
    const Value level = faint_strength() * (1 + 3 * varying * inverse_or_zero(sums.rows()));
    Index count = 0;
    while (count < size() && strengths()[count] > level) ++count;
    return count;
  }

  /// Sets the loadings and their doubts from the sums, and if asked the noises. `more` adds to
  /// feature i's equations, which it gets as (i, gram, rhs).
  template <class More>
  SNIPE_INLINE void solve(bool learns_noise, const More& more, Arena<Value> spare) const {
    const Vector<Value> penalty = spare.vector(packed_size(size() + 1));
    const Matrix<Value> rhs = spare.matrix(tile_of(features.count), size() + 1);
    if (learns_noise) learn_sizes();
    const Value usual_share = usual_noise();
    invert_prior(penalty, spare);
    SNIPE_FOR (Index first = 0; first < features.count; first += rhs.rows) {
      const Matrix<Value> part = rhs.top(min(rhs.rows, features.count - first));
      form_systems(part, first, penalty, more);
      solve_systems(part, first, spare);
      if (learns_noise) learn_noise(part, first, penalty, usual_share);
    }
  }

  /// What is usual is a mean over the features, by the squares of their counts. These are its
  /// weights, over each feature's size.
  SNIPE_INLINE Vector<Value> say_over_sizes(Arena<Value>& spare) const {
    const Vector<Value> weights = spare.vector(features.count);
    const Value per_say = inverse_or_zero(all_say());
    Team::each(weights.size,
               [&](Index i) { weights[i] = say(i) * per_say * inverse_or_zero(sizes[i]); });
    return weights;
  }

  /// Λ becomes the usual E[w wᵀ] over the size.
  SNIPE_KERNEL void learn_prior(Arena<Value> spare) const {
    const Vector<Value> weights = say_over_sizes(spare);
    const Matrix<Value> packed = spare.matrix(1, packed_size(size()));
    Team::each(weights.size, [&](Index i) { weights[i] *= noises[i]; });
    large_tall_product(features, packed, as_row(weights).t(), doubts.left(packed.cols));
    unpack(prior(), packed.row(0));
  }

  /// Makes the doubts E[w wᵀ] / ψ, which is what a row's scores see of a feature; or takes that
  /// back.
  SNIPE_KERNEL void add_loadings(Value sign) const {
    Team::each(features.count, [&](Index i) {
      const Vector<Value> w = loadings.row(i);
      SNIPE_FOR (Index a = 0; a <= size(); ++a) {
        add_multiple(Vector<Value>{&doubts(i, packed_size(a)), a + 1, 1},
                     sign * precision(i) * w[a], Vector<Value>{w.data, a + 1, 1});
      }
    });
  }

  /// Sets both maps and the strengths, from Λ and the moments of the scores.
  SNIPE_KERNEL void find_axes(Arena<Value> spare) const {
    const Index s = size();
    const Matrix<Value> root = spare.matrix(s, s);
    const Matrix<Value> work = spare.matrix(s, s);
    whiten(root, work);
    copy(white_prior(), prior());
    change_basis(white_prior(), root, spare);
    copy(work, white_prior());
    eigen_of(work, strengths(), root, spare);
    sort_largest(strengths(), root, s);
    copy(to_axes(), to_white());
    multiply(to_axes().left(s), to_white().left(s), root.t());
  }

  /// Rewrites the model for white scores.
  SNIPE_KERNEL void whiten_loadings(Arena<Value> spare) const {
    const Matrix<Value> change = spare.matrix(size() + 1, size() + 1);
    form_loading_change(change, spare);
    FeatureEquations<Value>{doubts.left(sums.total().size), loadings.left(size() + 1)}
        .change_coordinates(change, spare);
    change_packed_basis(sums.total(), to_white(), spare);
    copy(prior(), white_prior());
    find_axes(spare);
  }

  /// The covariance of the scores that have these moments, kept clear of 0.
  SNIPE_KERNEL void score_covariance(Matrix<Value> out, const Value* moments) const {
    const Value* const last = moments + packed_size(out.rows);
    const Value per_row = inverse_or_zero(last[out.rows]);
    each_packed(out.rows, [&](Index a, Index b, Index k) {
      const Value moment = moments[k] * per_row;
      const Value floor =
          a == b ? all<Value>(64 * Limits<Value>::epsilon) * (1 + moment) : Value(0);
      out(a, b) = out(b, a) = moment - (last[a] * per_row) * (last[b] * per_row) + floor;
    });
  }

 private:
  SNIPE_INLINE Matrix<Value> square(Index number) const {
    return {small + number * (most + 1) * (most + 1), size() + 1, size() + 1, most + 1, 1};
  }

  SNIPE_INLINE Value say(Index i) const {
    const Value share = counts[i] * inverse_or_zero(sums.rows());
    return variances[i] > 0 ? share * share : Value(0);
  }

  SNIPE_KERNEL Value all_say() const {
    return sum_over_features(features, [&](Index i) { return say(i); });
  }

  /// The inverse of `to_white`, transposed.
  SNIPE_KERNEL void form_loading_change(Matrix<Value> change, Arena<Value> spare) const {
    const Index s = size();
    reset(change, 1);
    whiten(change.top(s).left(s), spare.matrix(s, s));
    Team::each(s, [&](Index k) { change(k, s) = sums.moments[packed_size(s) + k] / sums.rows(); });
  }

  /// Sets `to_white`, and the lower triangular root of the scores' covariance.
  SNIPE_KERNEL void whiten(Matrix<Value> root, Matrix<Value> work) const {
    const Index s = size();
    const Matrix<Value> inverse = to_white().top(s).left(s);
    score_covariance(work, sums.moments);
    copy(root, work);
    factor_ldl(root);
    reset(to_white(), 1);
    inverse_root(inverse, root);
    multiply(root, work, inverse);
    Team::each(s, [&](Index k) {
      to_white()(s, k) = -dot(inverse.t().row(k), after(sums.total(), packed_size(s) - 1)) *
                         inverse_or_zero(sums.rows());
    });
  }

  /// Λ⁻¹, packed, and a weak prior on the mean that holds a feature with no values at its centre.
  SNIPE_KERNEL void invert_prior(Vector<Value> out, Arena<Value> spare) const {
    const Index s = size();
    const Matrix<Value> raised = stored(prior(), spare);
    const Matrix<Value> inverse = spare.matrix(s, s);
    const Value floor =
        max(trace(raised) * all<Value>(16 * Limits<Value>::epsilon), all<Value>(1e-20));
    Team::each(s, [&](Index k) { raised(k, k) += floor; });
    solve_posterior(raised, {}, inverse);
    pack(out, s + 1,
         [&](Index a, Index b) { return a < s ? inverse(a, b) : all<Value>(b == s ? 1e-3 : 0); });
  }

  SNIPE_INLINE Value noise_share(Index i) const {
    return variances[i] > 0 ? noises[i] / sizes[i] : Value(1);
  }

  template <class More>
  SNIPE_KERNEL void form_systems(Matrix<Value> rhs, Index first, Vector<Value> penalty,
                                 const More& more) const {
    const Matrix<Value> grams = doubts.part(first, rhs.rows).left(packed_size(rhs.cols));
    copy(rhs, sums.rhs.part(first, rhs.rows));
    copy(grams, sums.grams.part(first, rhs.rows));
    Team::each(rhs.rows, [&](Index j) {
      more(first + j, grams.row(j), rhs.row(j));
      add_multiple(grams.row(j), noise_share(first + j), penalty);
    });
  }

  /// A feature that was seen only in a quiet spell is larger than its values show. Its signal in
  /// all rows counts if it is well above the doubt about it, up to a bound.
  SNIPE_KERNEL void learn_sizes() const {
    const Value per_row = inverse_or_zero(sums.rows());
    Team::each(features.count, [&](Index i) {
      const Vector<Value> w = loadings.left(size() + 1).row(i);
      const Value mean = per_row * dot(w, after(sums.total(), packed_size(size()) - 1));
      const Value square = quadratic_form(sums.total(), w);
      const Value clear = square - 4 * doubt(i, sums.total(), square);
      sizes[i] = min(max(per_row * clear - mean * mean, variances[i]), 16 * variances[i]);
    });
  }

  SNIPE_KERNEL void solve_systems(Matrix<Value> rhs, Index first, Arena<Value> spare) const {
    const Matrix<Value> grams = doubts.part(first, rhs.rows).left(packed_size(rhs.cols));
    const Vector<Value> none = spare.vector(grams.cols);
    clear(as_row(none));
    solve_packed(loadings.part(first, rhs.rows).left(rhs.cols), grams, {grams, rhs, none, {}},
                 spare);
    Team::each(rhs.rows, [&](Index j) {
      if (variances[first + j] > 0) return;
      scale(grams.row(j), 0);
      scale(loadings.left(rhs.cols).row(first + j), 0);
    });
  }

  /// The misfit over the values that the loadings have left free. The floor keeps the rows' systems
  /// clear of rounding.
  SNIPE_KERNEL void learn_noise(Matrix<Value> rhs, Index first, Vector<Value> penalty,
                                Value usual_share) const {
    const Value least = all<Value>(Limits<Value>::single ? 64 * Limits<Value>::epsilon : 1e-11);
    Team::each(rhs.rows, [&](Index j) {
      const Index i = first + j;
      const Vector<Value> w = loadings.left(rhs.cols).row(i);
      const Value share = noise_share(i);
      misfits[i] = max(squares[i] - dot(w, rhs.row(j)) - share * quadratic_form(penalty, w), 0);
      const Value taken =
          all<Value>(rhs.cols) - share * trace_of_product(penalty, doubts.row(i), rhs.cols);
      const Value prior = all<Value>(noise_prior);
      noises[i] = max(
          mul_add(prior * usual_share, sizes[i], misfits[i]) / (max(counts[i] - taken, 0) + prior),
          least * variances[i]);
    });
  }
};

}  // namespace snipe::SNIPE_TARGET
