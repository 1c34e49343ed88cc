// A sketch's estimate counts the samples that wait. To measure it, a trial sets the state aside,
// takes the step early, and then takes the state back.
#pragma once

#include "methods/scatter.hpp"

namespace snipe::SNIPE_TARGET {

/// visit(view) for all of a sketch's state. `rest` is the arena from which `state` was cut.
template <class Value, class Visit>
SNIPE_INLINE void each_part_of_sketch(const Options& options, const State<Value>& state,
                                      Arena<Value> rest, Visit visit) {
  visit(as_row(Vector<Value>{state.started, State<Value>::scalars, 1}));
  visit(state.factor);
  visit(as_row(state.known));
  visit(as_row(state.origin));
  visit(as_row(state.mean));
  visit(as_row(state.count));
  visit(as_row(state.average));
  visit(as_row(state.variance));
  visit(as_row(state.deviation));
  const Scatter<Value> scatter(options, state.factor, rest);
  visit(as_row(scatter.variances));
  visit(as_row(scatter.unfilled));
  visit(scatter.covariance);
  visit(rest.matrix(1, options.features));  // the weight of each feature's entries
}

/// The values that a trial sets aside.
SNIPE_INLINE Index preview_size(const Options& options) {
  if (options.method != Method::sketch) return 0;
  Arena<double> counter;
  const State<double> state(options, counter);
  Index size = 0;
  each_part_of_sketch(options, state, counter, [&](auto part) { size += part.rows * part.cols; });
  return size;
}

/// Copies the state to `aside`, or back from there.
template <class Block, class Value>
SNIPE_KERNEL void move_state_aside(const Context<Block>& context, Value* aside, bool back) {
  Arena<Value> room{aside};
  each_part_of_sketch(context.options, context.state, context.kept,
                      [&](Matrix<Value> part) SNIPE_INLINE_LAMBDA {
                        const Matrix<Value> saved = room.matrix(part.rows, part.cols);
                        back ? copy(part, saved) : copy(saved, part);
                      });
}

}  // namespace snipe::SNIPE_TARGET
