// Averages the blocks' variances along Ŝ, and their noise. Ŝ does not depend on them; they only
// order its columns when it is read.
//
// At first, what the basis turns away from was wrong, and is dropped. Once it has settled it only
// jitters with the noise, so the past is carried along whole. Each σ² then also gives up the noise
// that it has fitted, as much as one of the discarded σ² holds.
#pragma once

#include "methods/snipe/verdict.hpp"

namespace snipe::SNIPE_TARGET {

/// Takes the moment into the new basis, by `within` or, in the chosen lanes, a nearly orthogonal
/// matrix near that.
template <class Value>
SNIPE_KERNEL void carry_moment(Matrix<Value> moment, Matrix<Value> within, Same<Value> slack,
                               Mask<Value> chosen, Arena<Value> spare) {
  const auto carry = [&](auto r, auto /*same*/) SNIPE_INLINE_LAMBDA {
    const auto transport = stored(shaped(within, r, r), spare);
    make_orthogonal(transport, slack, chosen, spare);
    change_basis(shaped(moment, r, r), transport, spare);
  };
  const Index r = moment.rows;
  with_known_shapes<1>(carry, r, r, spare, 2 * (r * r + 3), moment, within);
}

template <class Step, class Value>
SNIPE_KERNEL void remember_block(const Step& step, Mask<Value> accepted,
                                 const Arena<Value>& spare) {
  if (!any(accepted)) return;
  const auto& leading = step.leading;
  const auto& context = step.context;
  const State<Value>& state = context.state;
  const Index r = context.options.rank;
  const Index b = step.block.size;
  const Index fresh = pending(context.clock);
  const Value count = all<Value>(fresh);
  const Mask<Value> settled = context.is_settled();
  const Value keep = context.unmixed(select(settled, shortfall(leading.update.within), 0));
  const Value share = context.weigh(count, keep * context.fading(count, fresh, 2), accepted);
  carry_moment(
      state.moment, leading.update.within,
      max(share * all<Value>(1e-3), all<Value>(16 * r) * all<Value>(Limits<Value>::epsilon)),
      settled && accepted, spare);

  const Value discarded = *leading.rest;
  const Value fitted = select(settled, discarded / all<Value>(max(b - r, 1)), 0);
  const Value per_sample = step.residual.believed() * share / all<Value>(b);
  assign(state.moment, [&](Index i, Index k) {
    const Value own = i == k ? max(leading.variances(k, k) - fitted, 0) : leading.variances(i, k);
    return mul_add(per_sample, select(accepted, own, 0), (1 - share) * state.moment(i, k));
  });

  // The residual also holds the error of the old basis, which the discarded σ² do not.
  const Value unexplained = fitted * all<Value>(b) * inverse_or_zero(step.residual.squares());
  const Value later = step.residual.variance() * select(fitted > 0, min(unexplained, 1), 1);
  const Value first = discarded / all<Value>(max(context.options.features - r, 1) * b);
  const Value noise = select(state.has_basis(), later, first);
  set(*state.noise,
      select(accepted, mul_add(share, noise - *state.noise, *state.noise), *state.noise));
}

}  // namespace snipe::SNIPE_TARGET
