// The change of coordinates that ends each of `refit`'s sweeps.
#pragma once

#include "common/orthonormal.hpp"
#include "methods/refit/normal_equations.hpp"

namespace snipe::SNIPE_TARGET {

/// Gives the scores of `equations` zero mean and unit covariance, in the chosen lanes. The model
/// and the past follow. Plain EM would take very many sweeps to get there.
template <class Block, class Value>
SNIPE_KERNEL void whiten_scores(const Context<Block>& context,
                                const NormalEquations<Value>& equations,
                                const NormalEquations<Value>& past, Mask<Value> chosen) {
  const State<Value>& state = context.state;
  const Index r = context.options.rank;
  Arena<Value> spare = context.scratch;
  const Matrix<Value> moments = spare.matrix(r + 1, r + 1);
  const Matrix<Value> covariance = spare.matrix(r, r);
  const Matrix<Value> root = spare.matrix(r, r);
  const Matrix<Value> change = spare.matrix(r + 1, r + 1);  // [scores, 1] → [scores, 1] · change
  equations.total(state.features, moments, spare);
  const Mask<Value> usable = chosen && moments(r, r) > 0;
  scale(moments, inverse_or_zero(moments(r, r)));
  const Vector<Value> centre = moments.left(r).row(r);
  reset(as_row(centre), 0, context.options.center ? chosen : Mask<Value>());
  assign(covariance, [&](Index a, Index b) {
    const Value floor = all<Value>(a == b ? Limits<Value>::root_epsilon : 0);
    return moments(a, b) - centre[a] * centre[b] + floor;
  });
  reset(covariance, 1, usable);
  copy(root, covariance);
  factor_ldl(root);
  reset(change, 1);
  inverse_root(change.top(r).left(r), root);
  multiply(root, covariance, change.top(r).left(r));
  Team::each(r, [&](Index k) { change(r, k) = -dot(centre, change.top(r).t().row(k)); });

  Team::each(state.mean.size, [&](Index i) {
    const Value shift = dot(state.factor.row(i), centre);
    state.mean[i] += context.options.scale ? shift * state.deviation[i] : shift;
  });
  multiply_in_place(state.factor, root, spare);
  past.change_coordinates(change, spare);
}

}  // namespace snipe::SNIPE_TARGET
