// One trial in each lane: a source, a tracker, and the record of its errors.
#pragma once

#include "methods/methods.hpp"
#include "trials/source.hpp"

namespace snipe::SNIPE_TARGET {

/// The worker of `run_trial`. The tracker's state must be all zeros.
template <class Block, class Stages>
struct Trial {
  using Value = typename Block::Value;

  Context<Block> context;
  const Trials& trials;
  Source<Block> source;
  double* records;  ///< That of lane 0 first.
  Index active;

  SNIPE_INLINE Trial(const Options& options, const Trials& what, const Group& group, double* out)
      : context(options, group),
        trials(what),
        source(options, what.data, group.first, context.scratch),
        records(out),
        active(group.active) {}

  SNIPE_KERNEL void begin_trial() const {
    for (Index k = 0; k < active * trials.record_size; ++k) records[k] = missing<double>();
  }

  SNIPE_INLINE void draw(Index position, Index count) const {
    source.draw(context.window, position, count, context.state.factor.left(context.options.rank),
                context.scratch);
  }

  SNIPE_INLINE void step(const Clock& clock) const { take_step<Stages>(context, clock); }
  SNIPE_INLINE void end_power_block() const { Power<Block>(context).end_block(); }

  SNIPE_KERNEL void note_reach(Index samples) const {
    bool wanted = false;
    each_tolerance([&](double& reached, int, Index) { wanted = wanted || !is_present(reached); });
    if (!wanted) return;
    const Value distance = error();
    each_tolerance([&](double& reached, int which, Index k) {
      if (!is_present(reached) &&
          static_cast<double>(lane(distance, which)) < trials.tolerances[k]) {
        reached = static_cast<double>(samples);
      }
    });
  }

  SNIPE_INLINE void note_curve(Index point) const {
    note(record_reach + trials.tolerance_count + point, error());
  }

  /// A tracker that never found an estimate has failed, which NaN records.
  SNIPE_KERNEL void end_trial() const {
    note_reach(trials.samples);
    const Value distance = error();
    note(record_error, select(*context.state.started > 0, distance, missing<Value>()));
    if (trials.curve_points > 0) note(trials.record_size - 1, distance);
    Value largest = 0;
    for (Index i = 0; i < source.truth.rows; ++i) {
      largest = max(dot(source.truth.row(i), source.truth.row(i)), largest);
    }
    note(record_coherence, largest * all<Value>(source.truth.rows) / all<Value>(source.truth.cols));
  }

 private:
  SNIPE_KERNEL Value error() const {
    const State<Value>& state = context.state;
    Arena<Value> spare = context.scratch;
    Matrix<Value> estimate = state.factor;
    if (context.options.method == Method::sketch) {
      const Sketch<Block> sketch(context);
      estimate = spare.matrix(estimate.rows, context.options.rank);
      sketch.directions(estimate, spare);
    }
    if (context.options.scale) {
      const Matrix<Value> scaled = estimate;
      estimate = spare.matrix(estimate.rows, estimate.cols);
      assign(estimate, [&](Index i, Index k) { return scaled(i, k) * state.deviation[i]; });
    }
    return grassmann_distance(source.truth, estimate, spare);
  }

  SNIPE_INLINE void note(Index field, Value value) const {
    for (int which = 0; which < active; ++which) {
      records[which * trials.record_size + field] = static_cast<double>(lane(value, which));
    }
  }

  template <class Visit>
  SNIPE_INLINE void each_tolerance(Visit visit) const {
    for (int which = 0; which < active; ++which) {
      for (Index k = 0; k < trials.tolerance_count; ++k) {
        visit(records[which * trials.record_size + record_reach + k], which, k);
      }
    }
  }
};

/// The scratch that a trial needs beside its tracker's.
SNIPE_INLINE Index trial_scratch(const Options& options, const DataModel& data) {
  const Index bases = (data.drift > 0 ? 3 : 1) + (options.scale ? 1 : 0);
  return options.features * (bases * options.rank + 1) + options.window * options.rank;
}

}  // namespace snipe::SNIPE_TARGET
