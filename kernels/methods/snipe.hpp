// Algorithm 1, and with a stride shorter than the block, SNIPE-overlap.
//
// A step is prepare → Gram, solve → fill → block SVD → accept. The back end supplies the stages
// between the three that are here.
#pragma once

#include "common/accept.hpp"
#include "methods/power.hpp"

namespace snipe::SNIPE_TARGET {

template <class Block>
struct Snipe {
  using Value = typename Block::Value;

  Context<Block> context;  ///< The state of a warm-up comes ahead of its own.
  Value* drift;            ///< A bound on how far rounding has taken ŜᵀŜ from I.
  Block block;
  Systems<Value> systems;
  Arena<Value> solve_scratch;  ///< It overlaps what only the later stages write.
  Filled<Value> filled;
  Value* residual_squares;
  Value* residual_variance;

  SNIPE_INLINE Snipe(const Context<Block>& shared, const Clock& clock, Index size)
      : context(shared.options.warmup > 0 ? Power<Block>(shared).context : shared),
        drift(context.kept.take(1)),
        block(context.latest(clock, size)),
        systems(carve_systems(context.options, context.state, size, context.scratch)),
        solve_scratch(context.scratch),
        filled{systems.weights,
               {},
               {},
               systems.gradient,
               context.scratch.vector(size),
               context.scratch.matrix(size, size)},
        residual_squares(context.scratch.take(1)),
        residual_variance(context.scratch.take(1)) {}

  /// Lets the stages work on Ŝ as a product; otherwise `prepare` multiplies it out.
  SNIPE_INLINE void defer_updates() { systems.deferred = context.state.deferred; }

  /// Before its first block a tracker's Ŝ is 0, so the stages see that block filled with zeros.
  SNIPE_KERNEL void prepare(const Clock& clock) const {
    const State<Value>& state = context.state;
    reset(state.deferred, 1, *state.started > 0);
    observe(context, clock, block, context.scratch);
    if (context.options.scale) {
      restore_orthonormality(state.has_basis());
    } else if (!state.deferred.empty() && systems.deferred.empty()) {
      fold(state.factor, state.deferred, state.has_basis(), context.scratch);
    }
    standardise(state, block);
    set(*systems.ridge, all<Value>(context.options.ridge));
  }

  SNIPE_KERNEL void fill() const {
    const Misfit<Value> misfit = take_residual(block, systems, context.scratch);
    once([&] {
      *residual_squares = misfit.squares;
      *residual_variance = misfit.variance();
    });
  }

  SNIPE_KERNEL void accept(const Clock& clock) const {
    const Options& options = context.options;
    const State<Value>& state = context.state;
    const Index r = options.rank;
    const Value null = null_level();
    const Mask<Value> first = !state.has_basis();
    const Mask<Value> usable = sigma(0) > 0 && is_finite(sigma(0) * sigma(0));
    const Mask<Value> full_rank = usable && sigma(r - 1) > null;
    const Mask<Value> passes = sigma(r - 1) * data_unit(state) >= all<Value>(options.sigma_min) &&
                               sigma(r - 1) > all<Value>(1 + options.tau) * sigma(r);
    const Mask<Value> accepted = (first && usable) || (full_rank && passes);

    if (any(accepted)) {
      Arena<Value> spare = context.scratch;
      const auto gain = [&](Index k) {
        return inverse_or_zero(select(sigma(k) > null, sigma(k), 0));
      };
      const BasisUpdate<Value> update = update_towards(filled, accepted, gain, spare);
      remember(clock, update.within, first, accepted, spare);
      if (systems.deferred.empty()) {
        apply_update(state.factor, block, update, spare);
      } else if constexpr (Team::alone) {
        apply_update_deferred(state.factor, state.deferred, block, update, spare);
      }
      const Mask<Value> incomplete = accepted && !full_rank;  // a first block of too low a rank
      if (any(incomplete)) {
        SNIPE_FOR (Index k = 0; k < r; ++k) {
          context.add_random_column(k, indicator<Value>(incomplete && !(sigma(k) > null)));
        }
      }
      const Value condition = select(accepted, sigma(0) * gain(r - 1), 0);
      const Value drifted = *drift + condition * condition * all<Value>(Limits<Value>::epsilon);
      set(*drift, drifted);
      restore_orthonormality(incomplete || drifted > all<Value>(most_drift));
    }
    context.record(accepted, full_rank);
  }

 private:
  static constexpr double most_drift = Limits<Value>::single ? 2e-5 : 4e-11;  // about ε^(2/3)

  SNIPE_INLINE Value sigma(Index k) const { return k < block.size ? filled.sigma[k] : Value(0); }

  /// Singular values below this cannot be informed from rounding, in R or in EᵀE.
  SNIPE_INLINE Value null_level() const {
    constexpr double epsilon = Limits<Value>::epsilon;
    return max(sigma(0) * all<Value>(32 * epsilon),
               sqrt(*residual_squares * all<Value>(4 * epsilon)));
  }

  SNIPE_KERNEL void restore_orthonormality(Mask<Value> chosen) const {
    if (!any(chosen)) return;
    const State<Value>& state = context.state;
    if (!state.deferred.empty()) fold(state.factor, state.deferred, chosen, context.scratch);
    orthonormalise(state.factor, chosen, context.scratch);
    set(*drift, select(chosen, Value(0), *drift));
  }

  /// Averages the blocks' variances. The basis does not depend on them; they only order it.
  ///
  /// At first, what the basis turns away from was wrong, and is dropped. Once it has settled it
  /// only jitters with the noise, so the past is carried along whole. Each σ² then also gives up
  /// the noise that it has fitted, as much as one of the discarded σ² holds.
  SNIPE_KERNEL void remember(const Clock& clock, Matrix<Value> within, Mask<Value> first,
                             Mask<Value> accepted, Arena<Value> spare) const {
    const State<Value>& state = context.state;
    const Index r = context.options.rank;
    const Index fresh = pending(clock);
    const Value count = all<Value>(fresh);
    const Mask<Value> settled = context.is_settled();
    const Value keep = context.unmixed(select(settled, shortfall(within), 0));
    const Value share = context.weigh(count, keep * context.fading(count, fresh, 2), accepted);
    const Value per_sample = share / all<Value>(block.size);
    const Matrix<Value> transport = stored(within, spare);
    make_orthogonal(transport,
                    max(share * all<Value>(1e-3), all<Value>(16 * r * Limits<Value>::epsilon)),
                    settled && accepted, spare);
    change_basis(state.moment, transport, spare);
    scale(state.moment, 1 - share);
    Value discarded = 0;
    SNIPE_FOR (Index k = r; k < block.size; ++k) discarded = mul_add(sigma(k), sigma(k), discarded);
    const Value fitted = select(settled, discarded / all<Value>(max(block.size - r, 1)), 0);
    Team::each(r, [&](Index k) {
      state.moment(k, k) += select(accepted, per_sample * max(sigma(k) * sigma(k) - fitted, 0), 0);
    });
    const Index outside = max(context.options.features - r, 1) * block.size;
    // The residual also holds the error of the old basis, which the discarded σ² do not.
    const Value unexplained = fitted * all<Value>(block.size) * inverse_or_zero(*residual_squares);
    const Value later = *residual_variance * select(fitted > 0, min(unexplained, 1), 1);
    const Value noise = select(first, discarded / all<Value>(outside), later);
    set(*state.noise,
        select(accepted, mul_add(share, noise - *state.noise, *state.noise), *state.noise));
  }
};

}  // namespace snipe::SNIPE_TARGET
