// One trial in each lane: a source, a tracker, and the record of its errors.
#pragma once

#include "tracker/method_list.hpp"
#include "tracker/read_out.hpp"
#include "trials/source.hpp"

namespace snipe::SNIPE_TARGET {

/// What a trial does beside its tracker's steps. The tracker's state must start as all zeros.
/// `List` is a MethodList that has its method.
template <class List, class Block>
struct Trial {
  using Value = typename Block::Value;

  const Context<Block>& context;
  const Trials& trials;
  Source<Block> source;
  Vector<Value> aside;  ///< The state, while a step is taken early to count the samples that wait.
  double* records;      ///< That of lane 0 first.
  Index active;

  /// The source's matrices are cut from the arena, and must last from one operation to the next.
  SNIPE_INLINE Trial(const Context<Block>& shared, const Trials& what, const Group& group,
                     Arena<Value>& arena, double* out)
      : context(shared),
        trials(what),
        source(shared.options, what.data, group.first, shared.state.features, arena),
        aside(arena.vector(previews() ? state_size() : 0)),
        records(out),
        active(group.active) {}

  /// Any operation but the tracker's own.
  SNIPE_INLINE void perform(const Progress& at) const {
    if (at.operation == Operation::supply) {
      source.draw(context.window, at.clock.samples, at.count,
                  context.state.factor.left(context.options.rank), context.scratch);
    } else if (at.operation == Operation::begin_trial) {
      Team::each(active * trials.record_size, [&](Index k) { records[k] = missing<double>(); });
    } else if (at.operation == Operation::set_aside || at.operation == Operation::take_back) {
      if (previews()) move_state_aside(at.operation == Operation::take_back);
    } else if (at.operation != Operation::note_reach || awaits_reach()) {
      note(at, error());
    }
  }

 private:
  SNIPE_INLINE bool previews() const { return List::facts(context.options).is_whole_stream; }

  SNIPE_INLINE Index state_size() const {
    Context<Block> counting = context;
    counting.scratch = {};
    return List::with_reader(counting,
                             [](const auto& step) { return step.context.kept.arena.cursor.used; });
  }

  /// On a GPU the first fields may lie in shared memory, one after another.
  SNIPE_KERNEL void move_state_aside(bool back) const {
    Value* const near = context.state.started;
    Value* const far = context.kept.arena.base;
    const Index first = context.kept.arena.cursor.template fast_count<Value>(near);
    Team::each(aside.size, [&](Index k) {
      Value& kept = k < first ? near[k] : far[k];
      back ? kept = aside[k] : aside[k] = kept;
    });
  }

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
    const Value largest = largest_over_features(
        context.state.features, [&](Index i) { return dot(truth.row(i), truth.row(i)); });
    record(record_coherence,
           largest * all<Value>(context.options.features) / all<Value>(truth.cols));
  }

  SNIPE_KERNEL Value error() const {
    const State<Value>& state = context.state;
    Arena<Value> spare = context.scratch;
    Matrix<Value> estimate =
        List::with_reader(context, [&](const auto& step) { return span_of(step, spare); });
    if (context.options.scale) {
      const Matrix<Value> scaled = estimate;
      estimate = spare.matrix(estimate.rows, estimate.cols);
      assign(estimate, [&](Index i, Index k) { return scaled(i, k) * state.deviation[i]; });
    }
    return select(*state.started > 0,
                  grassmann_distance(state.features, source.truth, estimate, spare), 1);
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

/// The scratch that a trial keeps from one operation to the next, for `rows` features. `aside` is
/// the size of a state that it may set aside, or 0.
SNIPE_INLINE Position source_scratch(const Options& options, const DataModel& data, Position rows,
                                     Position aside) {
  return rows * ((data.drift > 0 ? 3 : 1) * true_rank(options, data) + 1) + aside;
}

/// What it then needs beyond its tracker's, to draw samples and to measure the error.
SNIPE_INLINE Position drawing_scratch(const Options& options, const DataModel& data,
                                      Position rows) {
  const Position r = true_rank(options, data);
  return (options.scale ? rows * options.rank : 0) + r * (options.window + 3 * r + panel);
}

}  // namespace snipe::SNIPE_TARGET
