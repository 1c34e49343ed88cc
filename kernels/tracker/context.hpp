// What a method's step is given: the options, the clock, the state, the window and scratch.
#pragma once

#include "common/fill.hpp"
#include "common/random.hpp"
#include "tracker/schedule.hpp"
#include "tracker/state.hpp"

namespace snipe::SNIPE_TARGET {

/// forget^samples.
SNIPE_INLINE double forgotten(const Options& options, Index samples) {
  double result = 1;
  for (double power = options.forget; samples > 0 && power < 1; samples /= 2, power *= power) {
    if (samples % 2 == 1) result *= power;
  }
  return result;
}

/// All that a method works on, for the trackers in the lanes of one value.
template <class BlockType>
struct Context {
  using Block = BlockType;
  using Value = typename Block::Value;

  const Options& options;
  const Clock& clock;
  const State<Value>& state;
  Fields<Value> kept;  ///< A method cuts its own state from this, and its scratch from the next.
  Arena<Value> scratch;
  Value* table;  ///< For the cross products of a tracker that runs alone.
  Block window;
  Tally* tallies;
  Position first_trial;  ///< That of lane 0; or -1 if the trackers are a batch's.

  SNIPE_INLINE Context(const Options& o, const Clock& now, const State<Value>& shared,
                       const Group& group, Fields<Value> rest_of_state, Arena<Value> all_scratch)
      : options(o),
        clock(now),
        state(shared),
        kept(rest_of_state),
        scratch(all_scratch),
        table(scratch.take(may_be_sliced<Value> ? cross_table_size(kept.features, o.window) : 0)),
        window(Block::over(static_cast<Value*>(group.window), group.features, o.window,
                           shared.features, scratch)),
        tallies(group.tallies),
        first_trial(group.are_trials ? group.first : -1) {}

  SNIPE_INLINE Block latest(Index count) const {
    return window.samples(clock.samples - count, count);
  }

  /// Counts a block. Lanes that neither used nor rejected it found it degenerate.
  SNIPE_KERNEL void record(Mask<Value> updated, Mask<Value> rejected = Mask<Value>()) const {
    once([&] {
      *state.started = select(updated, Value(1), *state.started);
      SNIPE_FOR (int k = 0; k < lanes<Value>; ++k) {
        Status status = lane(rejected, k) ? Status::rejected : Status::degenerate;
        if (lane(updated, k)) status = Status::updated;
        tallies[k].status = static_cast<int>(status);
        ++tallies[k].blocks[tallies[k].status];
      }
    });
  }

  /// The factor by which the past fades when `count` samples arrive. The sample of age t ends with
  /// a weight near t^fade, so that early, poorly fitted samples count for little.
  SNIPE_INLINE Value fading(Value count, Index elapsed, Value fade) const {
    const Value age = *state.age + count;
    const Value longest = all<Value>(Limits<Value>::longest_memory) * max(count, 1);
    const Value keep = min(age / max(mul_add(fade, count, age), 1), longest / (longest + count));
    return keep * all<Value>(forgotten(options, elapsed));
  }

  /// Whether a basis has had the samples to find a subspace, if there is one.
  SNIPE_INLINE Mask<Value> is_settled() const {
    return *state.age > all<Value>(8 * max(options.block, 2 * options.rank));
  }

  /// A basis that jitters also spins within its span, which mixes the moment's variances. This is
  /// the fading that keeps them apart, for a step whose angles' squared sines sum to `turn`.
  SNIPE_INLINE Value unmixed(Value turn) const {
    return 1 / (1 + 8 * turn * turn / all<Value>(max(options.features - options.rank, 1)));
  }

  /// Adds `count` samples to the averages' weight, in the lanes that use them; returns their share.
  SNIPE_KERNEL Value weigh(Value count, Value keep, Mask<Value> used) const {
    once([&] {
      *state.age += select(used, count, 0);
      *state.weight = select(used, mul_add(keep, *state.weight, count), *state.weight);
    });
    return select(used, count * inverse_or_zero(*state.weight), 0);
  }

  /// Adds Gaussian numbers to column k of a tall matrix: the same for all trackers of a batch, and
  /// its own for each trial.
  SNIPE_KERNEL void add_random_column(const Matrix<Value>& a, Index k, Value deviation,
                                      Position draw = 0) const {
    SNIPE_FOR (int which = 0; which < (first_trial < 0 ? 1 : lanes<Value>); ++which) {
      Value weight = first_trial < 0 ? deviation : Value(0);
      set_lane(weight, which, lane(deviation, which));
      if (!any(weight > 0)) continue;
      const std::uint64_t seed = tracker_seed(options.seed, max(first_trial + which, 0));
      Normals<Real<Value>> normals{{seed, k, Purpose::start, draw}};
      Team::each(a.rows, [&](Index i) {
        a(i, k) = mul_add(weight, Value(normals[state.features.first() + i]), a(i, k));
      });
    }
  }
};

/// The views of a group's memory, which methods refer to.
template <class Block>
struct Views {
  using Value = typename Block::Value;

  State<Value> state;
  Context<Block> context;

  /// The options and the clock must outlive the views.
  SNIPE_INLINE Views(const Options& options, const Clock& clock, Facts facts, const Group& group,
                     Fields<Value> kept, Arena<Value> scratch)
      : state(options, facts, Features(options.features, group.slice), kept),
        context(options, clock, state, group, kept, scratch) {}
  SNIPE_INLINE Views(const Options& options, const Clock& clock, Facts facts, const Group& group)
      : Views(options, clock, facts, group,
              {{static_cast<Value*>(group.state), unbounded},
               Features(options.features, group.slice).count},
              {static_cast<Value*>(group.scratch), group.scratch_size}) {}
  Views(const Views&) = delete;
  Views& operator=(const Views&) = delete;
  ~Views() = default;
};

}  // namespace snipe::SNIPE_TARGET
