// Algorithm 1, and with a stride shorter than the block, SNIPE-overlap.
//
// A step is prepare → Gram, solve → fill → block SVD → accept. The back end supplies the stages
// between the three that are here.
#pragma once

#include "common/leading_subspace.hpp"
#include "methods/power.hpp"

namespace snipe::SNIPE_TARGET {

/// What is to become of the basis.
template <class Value>
struct Verdict {
  BasisUpdate<Value> update;
  Mask<Value> accepted;
  Mask<Value> usable;     ///< The block is finite, and not zero.
  Mask<Value> full_rank;  ///< Its σ_r stands out from rounding.
  Value condition;        ///< σ_1² / σ_r²
};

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
  Value* leading_values;
  bool iterates = false;  ///< Whether `leading` is tried before the block SVD.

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
        residual_variance(context.scratch.take(1)),
        leading_values(context.scratch.take(
            Team::alone ? LeadingSubspace<Value>::size(size, context.options.rank) : 0)) {}

  /// Only a lone thread has one.
  SNIPE_INLINE LeadingSubspace<Value> leading() const {
    Arena<Value> arena{leading_values};
    return LeadingSubspace<Value>(block.size, context.options.rank, arena);
  }

  /// Lets the stages work on Ŝ as a product, which `prepare` otherwise multiplies out; and do
  /// without singular values, unless the reject rule reads them. Scaling needs the basis in their
  /// order.
  SNIPE_INLINE void take_shortcuts() {
    const Options& options = context.options;
    systems.deferred = context.state.deferred;
    iterates = options.sigma_min == 0 && options.tau == 0 && options.ridge == 0 && !options.scale;
  }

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
    set(*systems.ridge, all<Value>(context.options.ridge));
  }

  SNIPE_KERNEL void fill() const {
    const Misfit<Value> misfit = take_residual(block, systems, context.scratch);
    once([&] {
      *residual_squares = misfit.squares;
      *residual_variance = misfit.variance();
    });
  }

  SNIPE_INLINE void accept(const Clock& clock) const {
    Arena<Value> spare = context.scratch;
    const Verdict<Value> verdict = judge(clock, spare);
    carry_out(verdict, spare);
  }

  /// The half of `accept` that reads no matrix with a row for each feature.
  SNIPE_KERNEL Verdict<Value> judge(const Clock& clock, Arena<Value>& spare) const {
    const Index r = context.options.rank;
    const Mask<Value> found = Team::alone && iterates ? leading().found() : Mask<Value>();
    Verdict<Value> verdict{leading().update, found, found, found, 0};
    if (any(!found)) {
      verdict = judge_by_svd(spare);
      if (any(found)) {
        copy_lanes(verdict.update.within, leading().update.within, found);
        copy_lanes(verdict.update.across, leading().update.across, found);
        verdict.accepted = verdict.accepted || found;
        verdict.usable = verdict.usable || found;
        verdict.full_rank = verdict.full_rank || found;
      }
      const Mask<Value> partial =
          verdict.accepted && !verdict.full_rank && context.state.has_basis();
      if (any(partial))
        keep_old_directions(verdict.update.within, context.state.moment, directions(), partial,
                            spare);
    }
    if (any(verdict.accepted))
      remember(clock, verdict.update.within, found, verdict.accepted, spare);
    if (any(!found)) {
      const Value ratio = select(verdict.accepted, sigma(0) * gain(r - 1, null_level()), 0);
      verdict.condition = ratio * ratio;
    }
    if (Team::alone) verdict.condition = select(found, *leading().condition, verdict.condition);
    return verdict;
  }

  SNIPE_KERNEL void carry_out(const Verdict<Value>& verdict, Arena<Value> spare) const {
    const State<Value>& state = context.state;
    if (any(verdict.accepted)) {
      set(*drift, *drift + verdict.condition * all<Value>(Limits<Value>::epsilon));
      if (systems.deferred.empty()) {
        apply_update(state.factor, block, verdict.update, spare);
      } else if constexpr (Team::alone) {
        apply_update_deferred(state.factor, state.deferred, block, verdict.update, spare);
      }
      restore_orthonormality((verdict.accepted && !verdict.full_rank) ||
                             *drift > all<Value>(most_drift));
    }
    context.record(verdict.accepted, verdict.usable);
  }

 private:
  static constexpr double most_drift = Limits<Value>::single ? 2e-5 : 4e-11;  // about ε^(2/3)

  SNIPE_INLINE Value sigma(Index k) const { return k < block.size ? filled.sigma[k] : Value(0); }

  SNIPE_INLINE Value gain(Index k, Value null) const {
    return inverse_or_zero(select(sigma(k) > null, sigma(k), 0));
  }

  /// Singular values below this cannot be told from rounding, in R or in EᵀE.
  SNIPE_INLINE Value null_level() const {
    constexpr double epsilon = Limits<Value>::epsilon;
    return max(sigma(0) * all<Value>(32 * epsilon),
               sqrt(*residual_squares * all<Value>(4 * epsilon)));
  }

  /// How many of the leading r singular values stand out from rounding.
  SNIPE_INLINE Value directions() const {
    const Value null = null_level();
    Value count = 0;
    SNIPE_FOR (Index k = 0; k < context.options.rank; ++k)
      count += indicator<Value>(sigma(k) > null);
    return count;
  }

  /// A block of too low a rank has σ_r = 0, which any `sigma_min` or `tau` rejects. Without them it
  /// gives the directions that it has.
  SNIPE_INLINE Verdict<Value> judge_by_svd(Arena<Value>& spare) const {
    const Options& options = context.options;
    const Index r = options.rank;
    const Value null = null_level();
    const Mask<Value> usable = sigma(0) > 0 && is_finite(sigma(0) * sigma(0));
    const Mask<Value> full_rank = usable && sigma(r - 1) > null;
    const Mask<Value> passes =
        sigma(r - 1) * data_unit(context.state) >= all<Value>(options.sigma_min) &&
        sigma(r - 1) > all<Value>(1 + options.tau) * sigma(r);
    Mask<Value> accepted = (!context.state.has_basis() && usable) || (full_rank && passes);
    if (options.sigma_min == 0 && options.tau == 0) accepted = accepted || (usable && !full_rank);
    const auto gains = [&](Index k) { return gain(k, null); };
    return {update_towards(filled, accepted, gains, spare), accepted, usable, full_rank, 0};
  }

  SNIPE_KERNEL void restore_orthonormality(Mask<Value> chosen) const {
    if (!any(chosen)) return;
    const State<Value>& state = context.state;
    if (!state.deferred.empty()) fold(state.factor, state.deferred, chosen, context.scratch);
    complete_basis(context, chosen, context.scratch);
    set(*drift, select(chosen, Value(0), *drift));
  }

  /// Averages the blocks' variances. The basis does not depend on them; they only order it.
  ///
  /// At first, what the basis turns away from was wrong, and is dropped. Once it has settled it
  /// only jitters with the noise, so the past is carried along whole. Each σ² then also gives up
  /// the noise that it has fitted, as much as one of the discarded σ² holds.
  SNIPE_INLINE void remember(const Clock& clock, Matrix<Value> within, Mask<Value> found,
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
    if (Team::alone) discarded = select(found, *leading().discarded, discarded);
    const Value fitted = select(settled, discarded / all<Value>(max(block.size - r, 1)), 0);
    if (Team::alone && any(found)) {
      assign(state.moment, [&](Index i, Index k) {
        const Value variance = select(i != k ? found : Mask<Value>(), leading().variances(i, k), 0);
        return mul_add(per_sample, variance, state.moment(i, k));
      });
    }
    Team::each(r, [&](Index k) {
      Value variance = sigma(k) * sigma(k);
      if (Team::alone) variance = select(found, leading().variances(k, k), variance);
      state.moment(k, k) += select(accepted, per_sample * max(variance - fitted, 0), 0);
    });
    const Index outside = max(all_features(context.options.features) - r, 1) * block.size;
    // The residual also holds the error of the old basis, which the discarded σ² do not.
    const Value unexplained = fitted * all<Value>(block.size) * inverse_or_zero(*residual_squares);
    const Value later = *residual_variance * select(fitted > 0, min(unexplained, 1), 1);
    const Value noise = select(state.has_basis(), later, discarded / all<Value>(outside));
    set(*state.noise,
        select(accepted, mul_add(share, noise - *state.noise, *state.noise), *state.noise));
  }
};

}  // namespace snipe::SNIPE_TARGET
