// The streaming power method on zero-filled samples (Mitliagkas, Caramanis and Jain, 2014). It sums
// y yᵀŜ sample by sample, so a block of any length takes O(nr) memory. It is a method of its own,
// and the first phase of Algorithm 1's two-phase start.
#pragma once

#include "tracker/method.hpp"

namespace snipe::SNIPE_TARGET {

struct Power : MethodDefaults {
  static constexpr Method id = Method::power;
  static constexpr const char* name = "power";
  static constexpr const char* own_options = "block";
  static constexpr Facts facts{.keeps_sums = true};

  template <class Check>
  SNIPE_INLINE static void fill_in(Options& options, Check check) {
    options.block = or_default(options.block, max(options.rank, 1000));
    check.count("block", options.block, options.rank, 10 * most_window);
    options.stride = options.first_block = options.window = 1;
  }

  SNIPE_INLINE static Position next_step(const Options& /*options*/, const Clock& clock) {
    return clock.stepped + 1;
  }

  template <class Block>
  struct Step;
};

template <class Block>
struct Power::Step {
  using Value = typename Block::Value;
  static constexpr Index warmup_blocks = 4;

  Context<Block> context;
  Matrix<Value> sum;       ///< Σ y yᵀŜ
  Vector<Value> diagonal;  ///< Σ y², for each feature.
  Value* samples;
  Value* entries;

  SNIPE_INLINE explicit Step(const Context<Block>& shared)
      : context(shared),
        sum(context.kept.rows("block_sum", shared.options.rank)),
        diagonal(context.kept.column("block_squares")),
        samples(context.kept.scalar("block_samples")),
        entries(context.kept.scalar("block_entries")) {}

  SNIPE_INLINE void step() const {
    if (add_sample()) close();
  }

  /// Returns whether it ends a block.
  SNIPE_KERNEL bool add_sample() const {
    const State<Value>& state = context.state;
    const Block block = context.latest(1);
    seed_at_random(context);
    const Value ratio = observe(context, block, context.scratch);
    if (any(!(ratio == 1))) {
      scale(sum, ratio * ratio);
      scale(as_row(diagonal), ratio * ratio);
    }

    const Matrix<Value> scores_and_seen = Arena<Value>(context.scratch).matrix(1, sum.cols + 1);
    sum_entries(scores_and_seen, block,
                [&](Matrix<Value> out, const Block& part) SNIPE_INLINE_LAMBDA {
                  set(out(0, sum.cols), project(out.left(sum.cols).row(0), part, state.factor));
                });
    each_entry(block, [&](auto entry) {
      diagonal[entry.feature] = mul_add(entry.work, entry.work, diagonal[entry.feature]);
    });
    spread(sum, block, scores_and_seen.left(sum.cols));
    once([&] {
      *entries += scores_and_seen(0, sum.cols);
      *samples += 1;
    });
    const Position now = context.clock.samples;
    return now % length() == 0 || now == context.options.warmup;
  }

  /// Ŝ ← orth(Ĉ Ŝ), where Ĉ = Σ y yᵀ / p² + (1/p - 1/p²) diag(Σ y²) is free of the holes' bias. The
  /// model so far stands in for the samples that a short block lacks.
  SNIPE_KERNEL void close() const {
    if (!any(*samples > 0)) return;
    const State<Value>& state = context.state;
    Arena<Value> spare = context.scratch;
    const Matrix<Value> before = spare.matrix(sum.cols, sum.cols);
    const Value lacking = select(*state.age > 0, max(all<Value>(length()) - *samples, 0), 0);
    const Value per_sample = 1 / (*samples + lacking);
    const Value total = remove_bias(lacking, per_sample);
    const Mask<Value> used = total > all<Value>(Limits<Value>::tiny) && is_finite(total);
    tall_product(state.features, before, state.factor, sum);
    // A trace of the old basis keeps the directions in which the block has nothing.
    const Value trace_of_old =
        total * all<Value>(Limits<Value>::single ? 1e-3 : 1e-7) / all<Value>(features());
    // Ĉ Ŝ is brought near 1, since the Gram matrix of a quiet block would underflow.
    const Value gain =
        inverse_or_zero(mul_add(lacking * per_sample, abs(trace(state.moment)), total));
    assign(state.factor, [&](Index i, Index k) {
      const Value turned = gain * mul_add(trace_of_old, state.factor(i, k), sum(i, k));
      return select(used, turned, state.factor(i, k));
    });
    complete_basis(context, state.factor, used, spare);
    measure_variances(total, lacking == 0, used);
    clear(sum);
    clear(as_row(diagonal));
    context.record(used);
  }

 private:
  /// Sets the moment and the noise on the new basis. The scratch starts with the old ŜᵀĈŜ.
  SNIPE_KERNEL void measure_variances(Value total, Mask<Value> is_whole, Mask<Value> used) const {
    const State<Value>& state = context.state;
    Arena<Value> spare = context.scratch;
    const Matrix<Value> before = spare.matrix(sum.cols, sum.cols);
    const Matrix<Value> small = spare.matrix(sum.cols, sum.cols);
    tall_product(state.features, small, state.factor, sum);
    extrapolate(small, before, total, is_whole, spare);
    assign(state.moment, [&](Index a, Index b) {
      return select(used, (small(a, b) + small(b, a)) / 2, state.moment(a, b));
    });
    const Value outside =
        max(total - trace(state.moment), 0) / all<Value>(max(features() - sum.cols, 1));
    once([&] {
      *state.noise = select(used, outside, *state.noise);
      *state.age += select(used, *samples, 0);
      *samples = *entries = 0;
    });
  }

  /// Turns the sum into Ĉ Ŝ, and returns the block's total variance.
  SNIPE_ANSWER Value remove_bias(Value lacking, Value per_sample) const {
    const State<Value>& state = context.state;
    const Matrix<Value> modelled = Arena<Value>(context.scratch).matrix(sum.rows, sum.cols);
    const Value per_p = *samples * all<Value>(features()) * inverse_or_zero(*entries);
    multiply(modelled, state.factor, state.moment);
    assign(sum, [&](Index i, Index k) {
      const Value unbiased =
          per_p * (per_p * sum(i, k) + (1 - per_p) * diagonal[i] * state.factor(i, k));
      return mul_add(lacking, modelled(i, k), unbiased) * per_sample;
    });
    return feature_total(state.features, diagonal) * (per_p / *samples);
  }

  /// Ŝᵀ Ĉ Ŝ for the new basis, by Nyström's K (T⁻¹) Kᵀ, from K = Ŝᵀ Ĉ S and T = Sᵀ Ĉ S for the old
  /// one. K stays where holes have made T indefinite, or the result more than the total variance.
  SNIPE_KERNEL static void extrapolate(Matrix<Value> k, Matrix<Value> t, Value total,
                                       Mask<Value> chosen, Arena<Value> spare) {
    const Matrix<Value> inverse = spare.matrix(t.rows, t.rows);
    const Mask<Value> definite = factor_ldl(t) > 0;
    invert_ldl(inverse, t);
    change_basis(inverse, k.t(), spare);
    copy_lanes(k, inverse, chosen && definite && trace(inverse) < total * all<Value>(1.1));
  }

  SNIPE_INLINE Position features() const { return context.options.features; }

  SNIPE_INLINE Position length() const {
    const Options& options = context.options;
    return options.warmup > 0 ? (options.warmup + warmup_blocks - 1) / warmup_blocks
                              : options.block;
  }
};

}  // namespace snipe::SNIPE_TARGET
