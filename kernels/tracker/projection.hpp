// What most steps are made of: a basis to start from, the fit of a block to it, and its residual.
#pragma once

#include "common/orthonormal.hpp"
#include "common/solve_block.hpp"
#include "tracker/standardise.hpp"

namespace snipe::SNIPE_TARGET {

/// The least-squares problems of that many samples, cut from the context's scratch.
template <class Block, class Value = typename Block::Value>
SNIPE_INLINE Systems<Value> carve_systems(Context<Block>& context, Index samples) {
  const Index r = context.options.rank;
  Arena<Value>& scratch = context.scratch;
  return {context.state.factor,
          {},
          scratch.take(1),
          scratch.matrix(samples, r),
          scratch.matrix(samples, r),
          scratch.matrix(context.state.facts.has_loadings ? samples : 0, r * r)};
}

/// Sums over samples, once their fits are subtracted.
template <class Value>
struct Misfit {
  Value samples = 0;  ///< Those with an entry.
  Value entries = 0;
  Value squares = 0;
  Value freedom = 0;  ///< Entries, less the degrees of freedom that the weights took.

  SNIPE_INLINE Value variance() const { return squares * inverse_or_zero(freedom); }

  SNIPE_INLINE void operator+=(const Misfit& other) {
    samples += other.samples;
    entries += other.entries;
    squares += other.squares;
    freedom += other.freedom;
  }
};

/// Turns the working values into the residual E, and measures it. `present`, if not empty, gets 1
/// for each sample that has an entry.
template <class Block, class Value>
SNIPE_KERNEL Misfit<Value> take_residual(const Block& block, const Systems<Value>& systems,
                                         Arena<Value> spare, Vector<Value> present = {}) {
  const Index r = systems.factor.cols;
  Matrix<Value> fit = systems.weights;
  if (Team::alone && !systems.deferred.empty())
    multiply(fit = spare.matrix(block.size, r), systems.weights,
             transposed(systems.deferred, spare));
  Misfit<Value> misfit;
  const auto count = [&](Index j, const Energy<Value>& energy) {
    Value taken = all<Value>(r);  // tr (G + λI)⁻¹ G
    if (systems.regular()) taken -= *systems.ridge * trace(systems.inverses.square(j, r));
    const Value sample = indicator<Value>(energy.entries > 0);
    misfit += {sample, energy.entries, energy.squares, sample * max(energy.entries - taken, 0)};
    if (present.size > 0) present[j] = sample;
  };
  if constexpr (may_be_sliced<Value>) {
    const Matrix<Value> energies = spare.matrix(block.size, 2);
    sum_entries(energies, block, [&](Matrix<Value> sums, const Block& part) {
      subtract_fit_into(sums, part, systems.factor, fit);
    });
    for (Index j = 0; j < block.size; ++j) count(j, {energies(j, 0), energies(j, 1)});
  } else {
    subtract_fit(block, systems.factor, fit, count);
  }
  Value sums[] = {misfit.samples, misfit.entries, misfit.squares, misfit.freedom};
  Team::add_up(sums);
  return {sums[0], sums[1], sums[2], sums[3]};
}

/// The ridge of a method with loadings: the noise variance, kept clear of zero.
template <class Value>
SNIPE_INLINE Value noise_ridge(const State<Value>& state) {
  constexpr double epsilon = Limits<Value>::epsilon;
  return max(*state.noise, all<Value>(1e-10 * epsilon * epsilon));
}

/// The mean square of the block's working values, over its observed entries.
template <class Block, class Value = typename Block::Value>
SNIPE_INLINE Value mean_square(const Block& block) {
  const Energy<Value> total = energy_of(block);
  return total.squares * inverse_or_zero(total.entries);
}

/// Turns a basis to start from into loadings of the size of a standardised block, and returns the
/// lanes where it did.
template <class Block, class Value = typename Block::Value>
SNIPE_INLINE Mask<Value> size_seed(const Context<Block>& context, const Block& block) {
  const State<Value>& state = context.state;
  if (!any(*state.seeded > 0)) return Mask<Value>();
  const Value variance = mean_square(block);
  const Mask<Value> sized = *state.seeded > 0 && variance > 0;
  const Value length =
      sqrt(variance * all<Value>(context.options.features) / all<Value>(context.options.rank));
  scale(state.factor, select(sized, length, 1));
  once([&] {
    *state.noise = select(sized, variance * all<Value>(0.01), *state.noise);
    *state.seeded = select(sized, Value(0), *state.seeded);
    *state.started = select(sized, Value(1), *state.started);
  });
  return sized;
}

/// Orthonormalises a tall matrix in the chosen lanes, by Cholesky QR. A pass leaves an error of ε
/// κ², so the last is one that starts near I. A column that is zero, or depends on earlier ones and
/// so becomes zero, is drawn at random.
template <class Block, class Value = typename Block::Value>
SNIPE_KERNEL void complete_basis(const Context<Block>& context, const Matrix<Value>& a,
                                 Mask<Value> chosen, Arena<Value> spare) {
  constexpr int most_passes = 8;
  const Index r = a.cols;
  const Matrix<Value> gram = spare.matrix(r, r);
  const Matrix<Value> t = spare.matrix(r, r);
  SNIPE_FOR (int pass = 0; pass < most_passes && any(chosen); ++pass) {
    tall_gram(context.state.features, gram, a);
    if (any(chosen && some(r, [&](Index k) { return gram(k, k) == 0; }))) {
      SNIPE_FOR (Index k = 0; k < r; ++k)
        context.add_random_column(a, k, indicator<Value>(chosen && gram(k, k) == 0));
      tall_gram(context.state.features, gram, a);
    }
    const Mask<Value> far = some(r * r, [&](Index k) {
      return !(abs(gram.data[k] - Value(k % (r + 1) == 0 ? 1 : 0)) * all<Value>(2 * r) < 1);
    });
    factor_ldl(gram);
    inverse_root(t, gram);
    reset(t, 1, chosen);
    multiply_in_place(a, t, spare);
    chosen = chosen && far;
  }
}

/// Gives a random orthonormal start to the lanes that have none.
template <class Block, class Value = typename Block::Value>
SNIPE_INLINE void seed_at_random(const Context<Block>& context) {
  const Mask<Value> bare = !context.state.has_basis();
  if (!any(bare)) return;
  complete_basis(context, context.state.factor, bare, context.scratch);
  set(*context.state.seeded, select(bare, Value(1), *context.state.seeded));
}

/// Least squares on a few noisy entries can give weights far longer than their sample, and one such
/// would swamp the moment. They are believed unless their squares exceed, beyond chance, both the
/// moment's trace and what the observed entries imply. Returns the factor that takes them back to
/// the larger of those; or 1. The working values must still be the samples. A factor that is not
/// orthonormal may have only one sample.
template <bool IsOrthonormal = true, class Block, class Value>
SNIPE_INLINE Value believed_share(const Context<Block>& context, const Block& block,
                                  const Matrix<Value>& weights) {
  // A mean of k squared normal numbers is seldom four deviations, 4 √(2/k), above its expectation.
  const auto chance = [](Value k) SNIPE_INLINE_LAMBDA { return 1 + sqrt(32 * inverse_or_zero(k)); };
  const State<Value>& state = context.state;
  const Value fitted = sum_of_squares(weights) / all<Value>(block.size);
  const Value usual = trace(state.moment);
  const Mask<Value> unusual = fitted > usual * chance(all<Value>(block.size * weights.cols));
  if (!any(unusual)) return 1;
  const Energy<Value> seen = energy_of(block);
  Value implied =
      all<Value>(context.options.features) * seen.squares * inverse_or_zero(seen.entries);
  if constexpr (!IsOrthonormal) {
    implied *= fitted * inverse_or_zero(sum_over_features(state.features, [&](Index i) {
                 const Value fit = dot(state.factor.row(i), weights.row(0));
                 return fit * fit;
               }));
  }
  return select(unusual && fitted > implied * chance(seen.entries),
                max(implied, usual) * inverse_or_zero(fitted), 1);
}

/// Averages a sample's weights and residual into the moment and the noise, of which at most the
/// share `most_kept` stays.
template <class Block, class Value>
SNIPE_KERNEL void remember_sample(const Context<Block>& context, Vector<Value> w,
                                  Same<Value> believed, const Misfit<Value>& misfit,
                                  Mask<Value> used, Same<Value> most_kept) {
  const State<Value>& state = context.state;
  const Value share = context.weigh(1, min(context.fading(1, 1, 2), most_kept), used);
  const auto average = [&](auto moment, Vector<Value> x) SNIPE_INLINE_LAMBDA {
    assign(moment, [&](Index a, Index b) {
      return mul_add(share, believed * (x[a] * x[b]) - moment(a, b), moment(a, b));
    });
  };
  with_known_side(average, state.moment, w);
  set(*state.noise, mul_add(share, misfit.variance() - *state.noise, *state.noise));
}

}  // namespace snipe::SNIPE_TARGET
