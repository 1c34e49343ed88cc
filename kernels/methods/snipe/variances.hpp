// Averages the blocks' variances along Ŝ, and their noise. Ŝ does not depend on them; they only
// order its columns when it is read.
//
// At first, what the basis turns away from was wrong, and is dropped. Once it has settled it only
// jitters with the noise, so the past is carried along whole. Each σ² then also gives up the noise
// that it has fitted, as much as one of the discarded σ² holds.
#pragma once

#include "methods/snipe/verdict.hpp"

namespace snipe::SNIPE_TARGET {

/// `block` has variance(i, k) and discarded(r), as `SingularValues` does.
template <class Step, class Value, class Variances>
SNIPE_KERNEL void remember_block(const Step& step, const Verdict<Value>& verdict,
                                 const Variances block, Arena<Value> spare) {
  if (!any(verdict.accepted)) return;
  const auto& context = step.context;
  const State<Value>& state = context.state;
  const Index r = context.options.rank;
  const Index b = step.block.size;
  const Index fresh = pending(context.clock);
  const Value count = all<Value>(fresh);
  const Mask<Value> settled = context.is_settled();
  const Value keep = context.unmixed(select(settled, shortfall(verdict.update.within), 0));
  const Value share =
      context.weigh(count, keep * context.fading(count, fresh, 2), verdict.accepted);
  const Matrix<Value> transport = stored(verdict.update.within, spare);
  make_orthogonal(transport,
                  max(share * all<Value>(1e-3), all<Value>(16 * r * Limits<Value>::epsilon)),
                  settled && verdict.accepted, spare);
  change_basis(state.moment, transport, spare);

  const Value discarded = block.discarded(r);
  const Value fitted = select(settled, discarded / all<Value>(max(b - r, 1)), 0);
  const Value per_sample = step.residual.believed() * share / all<Value>(b);
  assign(state.moment, [&](Index i, Index k) {
    const Value own = i == k ? max(block.variance(k, k) - fitted, 0) : block.variance(i, k);
    return mul_add(per_sample, select(verdict.accepted, own, 0), (1 - share) * state.moment(i, k));
  });

  // The residual also holds the error of the old basis, which the discarded σ² do not.
  const Value unexplained = fitted * all<Value>(b) * inverse_or_zero(step.residual.squares());
  const Value later = step.residual.variance() * select(fitted > 0, min(unexplained, 1), 1);
  const Value first = discarded / all<Value>(max(context.options.features - r, 1) * b);
  const Value noise = select(state.has_basis(), later, first);
  set(*state.noise,
      select(verdict.accepted, mul_add(share, noise - *state.noise, *state.noise), *state.noise));
}

}  // namespace snipe::SNIPE_TARGET
