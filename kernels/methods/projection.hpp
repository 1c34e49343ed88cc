// What all methods but the power method begin with: fit each sample of a block to the factor.
#pragma once

#include "common/orthonormal.hpp"
#include "tracker/standardise.hpp"

namespace snipe::SNIPE_TARGET {

template <class Value>
SNIPE_INLINE Systems<Value> carve_systems(const Options& options, const State<Value>& state,
                                          Index samples, Arena<Value>& scratch) {
  const Index r = options.rank;
  return {state.factor,
          {},
          scratch.take(1),
          scratch.matrix(samples, r),
          scratch.matrix(samples, r),
          scratch.matrix(is_probabilistic(options) ? samples : 0, r * r)};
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
  const Matrix<Value> minus_w = spare.matrix(block.size, r);
  assign(minus_w, [&](Index j, Index k) { return -systems.weights(j, k); });
  if (Team::alone && !systems.deferred.empty())
    multiply_in_place(minus_w, systems.deferred.t(), spare);
  Misfit<Value> misfit;
  const auto count = [&](Index j, const Energy<Value>& energy) {
    Value taken = all<Value>(r);  // tr (G + λI)⁻¹ G
    if (systems.regular()) taken -= *systems.ridge * trace(systems.inverses.square(j, r));
    const Value sample = indicator<Value>(energy.entries > 0);
    misfit += {sample, energy.entries, energy.squares, sample * max(energy.entries - taken, 0)};
    if (present.size > 0) present[j] = sample;
  };
  if constexpr (may_be_sliced<Value> && Block::sparse) {
    const Matrix<Value> energies = spare.matrix(block.size, 2);
    sum_entries(energies, block, [&](Matrix<Value> sums, const Block& part) {
      subtract_fit_into(sums, part, systems.factor, minus_w);
    });
    for (Index j = 0; j < block.size; ++j) count(j, {energies(j, 0), energies(j, 1)});
  } else {
    subtract_fit(block, systems.factor, minus_w, count);
  }
  return {Team::reduce(misfit.samples, Plus{}), Team::reduce(misfit.entries, Plus{}),
          Team::reduce(misfit.squares, Plus{}), Team::reduce(misfit.freedom, Plus{})};
}

/// The ridge of the probabilistic methods: the noise variance, kept clear of zero.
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
  const Value length = sqrt(variance * all<Value>(all_features(state.factor.rows)) /
                            all<Value>(context.options.rank));
  scale(state.factor, select(sized, length, 1));
  once([&] {
    *state.noise = select(sized, variance * all<Value>(0.01), *state.noise);
    *state.seeded = select(sized, Value(0), *state.seeded);
    *state.started = select(sized, Value(1), *state.started);
  });
  return sized;
}

/// Gives a random orthonormal start to the lanes that have none.
template <class Block, class Value = typename Block::Value>
SNIPE_KERNEL void seed_at_random(const Context<Block>& context, Arena<Value> spare) {
  const Mask<Value> bare = !context.state.has_basis();
  if (!any(bare)) return;
  SNIPE_FOR (Index k = 0; k < context.options.rank; ++k) {
    context.add_random_column(k, indicator<Value>(bare));
  }
  orthonormalise(context.state.factor, bare, spare);
  set(*context.state.seeded, select(bare, Value(1), *context.state.seeded));
}

/// Orthonormalises the factor in the chosen lanes. A column that depends on earlier ones would stay
/// zero for good, so it is drawn anew.
template <class Block, class Value = typename Block::Value>
SNIPE_KERNEL void complete_basis(const Context<Block>& context, Mask<Value> chosen,
                                 Arena<Value> spare) {
  const Matrix<Value>& factor = context.state.factor;
  const Mask<Value> lacking = orthonormalise(factor, chosen, spare);
  if (!any(lacking)) return;
  const Matrix<Value> gram = spare.matrix(factor.cols, factor.cols);
  tall_gram(gram, factor);
  SNIPE_FOR (Index k = 0; k < gram.cols; ++k)
    context.add_random_column(k, indicator<Value>(lacking && gram(k, k) == 0));
  orthonormalise(factor, lacking, spare);
}

/// Averages a sample's weights and residual into the moment and the noise, of which at most the
/// share `most_kept` stays.
template <class Block, class Value>
SNIPE_KERNEL void remember_sample(const Context<Block>& context, Vector<Value> w,
                                  const Misfit<Value>& misfit, Mask<Value> used,
                                  Same<Value> most_kept) {
  const State<Value>& state = context.state;
  const Value share = context.weigh(1, min(context.fading(1, 1, 2), most_kept), used);
  assign(state.moment, [&](Index a, Index b) {
    return mul_add(share, w[a] * w[b] - state.moment(a, b), state.moment(a, b));
  });
  set(*state.noise, mul_add(share, misfit.variance() - *state.noise, *state.noise));
}

}  // namespace snipe::SNIPE_TARGET
