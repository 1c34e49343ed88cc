// One trial in each lane: a source, a tracker, and the record of its errors.
#pragma once

#include "methods/methods.hpp"
#include "trials/preview.hpp"
#include "trials/source.hpp"

namespace snipe::SNIPE_TARGET {

/// What a trial does beside its tracker's steps. The tracker's state must start as all zeros.
template <class Block>
struct Trial {
  using Value = typename Block::Value;

  const Context<Block>& context;
  const Trials& trials;
  Source<Block> source;
  Value* aside;     ///< The state, during a preview.
  double* records;  ///< That of lane 0 first.
  Index active;

  /// The source's matrices are cut from the arena, and must last from one operation to the next.
  SNIPE_INLINE Trial(const Context<Block>& shared, const Trials& what, const Group& group,
                     Arena<Value>& arena, double* out)
      : context(shared),
        trials(what),
        source(shared.options, what.data, group.first, arena),
        aside(arena.take(preview_size(shared.options))),
        records(out),
        active(group.active) {}

  /// Any operation but the tracker's own. Only a sketch needs `MaySketch`.
  template <bool MaySketch = true>
  SNIPE_INLINE void perform(const Progress& at) const {
    if (at.operation == Operation::supply) {
      source.draw(context.window, at.clock.samples, at.count,
                  context.state.factor.left(context.options.rank), context.scratch);
    } else if (at.operation == Operation::begin_trial) {
      Team::each(active * trials.record_size, [&](Index k) { records[k] = missing<double>(); });
    } else if (at.operation == Operation::set_aside || at.operation == Operation::take_back) {
      if constexpr (MaySketch)
        move_state_aside(context, aside, at.operation == Operation::take_back);
    } else if (at.operation != Operation::note_reach || awaits_reach()) {
      note(at, error<MaySketch>());
    }
  }

 private:
  SNIPE_KERNEL bool awaits_reach() const {
    bool awaits = false;
    each_tolerance([&](double& reached, int, Index) { awaits = awaits || !is_present(reached); });
    return awaits;
  }

  SNIPE_KERNEL void note(const Progress& at, Value distance) const {
    if (at.operation == Operation::note_curve)
      return record(record_reach + trials.tolerance_count + at.point, distance);
    once([&] {
      each_tolerance([&](double& reached, int which, Index k) {
        const bool within = static_cast<double>(lane(distance, which)) < trials.tolerances[k];
        if (within && !is_present(reached)) reached = static_cast<double>(at.clock.samples);
      });
    });
    if (at.operation != Operation::end_trial) return;
    // A tracker that never found an estimate has failed, which NaN records.
    record(record_error, select(*context.state.started > 0, distance, missing<Value>()));
    if (trials.curve_points > 0) record(trials.record_size - 1, distance);
    const Matrix<Value> truth = source.truth;
    const Value largest =
        largest_over_features(truth.rows, [&](Index i) { return dot(truth.row(i), truth.row(i)); });
    record(record_coherence,
           largest * all<Value>(all_features(truth.rows)) / all<Value>(truth.cols));
  }

  template <bool MaySketch>
  SNIPE_KERNEL Value error() const {
    const State<Value>& state = context.state;
    Arena<Value> spare = context.scratch;
    Matrix<Value> estimate = state.factor.left(context.options.rank);
    if constexpr (MaySketch) {
      if (context.options.method == Method::sketch) {
        estimate = spare.matrix(estimate.rows, estimate.cols);
        Arena<Value> kept = context.kept;
        Scatter<Value>(context.options, state.factor, kept).directions(estimate, spare);
      }
    }
    if (context.options.scale) {
      const Matrix<Value> scaled = estimate;
      estimate = spare.matrix(estimate.rows, estimate.cols);
      assign(estimate, [&](Index i, Index k) { return scaled(i, k) * state.deviation[i]; });
    }
    return select(*state.started > 0, grassmann_distance(source.truth, estimate, spare), 1);
  }

  SNIPE_INLINE void record(Index field, Value value) const {
    Team::each(active, [&](Index which) {
      records[which * trials.record_size + field] = static_cast<double>(lane(value, which));
    });
  }

  template <class Visit>
  SNIPE_INLINE void each_tolerance(Visit visit) const {
    SNIPE_FOR (int which = 0; which < active; ++which) {
      SNIPE_FOR (Index k = 0; k < trials.tolerance_count; ++k) {
        visit(records[which * trials.record_size + record_reach + k], which, k);
      }
    }
  }
};

/// The scratch that a trial keeps from one operation to the next.
SNIPE_INLINE Index source_scratch(const Options& options, const DataModel& data) {
  return options.features * ((data.drift > 0 ? 3 : 1) * true_rank(options, data) + 1) +
         preview_size(options);
}

/// What it then needs beyond its tracker's, to draw samples and to measure the error.
SNIPE_INLINE Index drawing_scratch(const Options& options, const DataModel& data) {
  const Index r = true_rank(options, data);
  return (options.scale ? options.features * options.rank : 0) +
         r * (options.window + 3 * r + panel);
}

SNIPE_INLINE Index trial_scratch(const Options& options, const DataModel& data) {
  return source_scratch(options, data) + drawing_scratch(options, data);
}

}  // namespace snipe::SNIPE_TARGET
