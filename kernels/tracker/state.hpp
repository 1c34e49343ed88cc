// What every method keeps. A new tracker's state is all zeros.
//
// The order of the members is part of the model file's format: see docs/model-format.md.
#pragma once

#include "common/fill.hpp"
#include "common/random.hpp"
#include "tracker/schedule.hpp"

namespace snipe::SNIPE_TARGET {

/// Whether Algorithm 1 keeps Ŝ as a product, which pays when the features are many.
SNIPE_INLINE bool defers_updates(const Options& options) {
  return is_algorithm_one(options) &&
         all_features(options.features) >= 8 * options.block * options.rank;
}

SNIPE_INLINE Index factor_columns(const Options& options) { return options.rank + options.spare; }

/// The model: with x = ((sample - origin) / unit - mean) / deviation, x has the covariance
/// factor · moment · factorᵀ + noise · I.
template <class Value>
struct State {
  static constexpr Index scalars = 6;

  Value* started;  ///< 1 once a block has moved the estimate.
  Value* seeded;   ///< 1 if the factor was given a basis to start from.
  Value* unit;     ///< Near the largest value, so that squares neither overflow nor vanish.
  Value* age;      ///< Samples behind the averages.
  Value* weight;   ///< The same, faded.
  Value* noise;
  Matrix<Value> moment;    ///< r × r. Not used by the probabilistic methods, where it is I.
  Matrix<Value> deferred;  ///< If not empty, and once started, it multiplies the factor.
  Matrix<Value> factor;    ///< n × r, and any spare columns.
  Vector<Value> known;     ///< 1 for each feature that has been seen.
  Vector<Value> origin;    ///< Centring: each feature's first value. It takes large offsets away.
  Vector<Value> mean;      ///< Centring.
  Vector<Value> count;     ///< Centring or scaling: running statistics of the observed values.
  Vector<Value> average;
  Vector<Value> variance;
  Vector<Value> deviation;  ///< Scaling.

  SNIPE_INLINE State(const Options& o, Arena<Value>& arena)
      : started(arena.take(1)),
        seeded(arena.take(1)),
        unit(arena.take(1)),
        age(arena.take(1)),
        weight(arena.take(1)),
        noise(arena.take(1)),
        moment(arena.matrix(o.method == Method::sketch ? 0 : o.rank, o.rank)),
        deferred(arena.matrix(defers_updates(o) ? o.rank : 0, o.rank)),
        factor(arena.matrix(o.features, factor_columns(o))),
        known(arena.vector(o.features)),
        origin(arena.vector(o.center ? o.features : 0)),
        mean(arena.vector(origin.size)),
        count(arena.vector(o.center || o.scale ? o.features : 0)),
        average(arena.vector(count.size)),
        variance(arena.vector(count.size)),
        deviation(arena.vector(o.scale ? o.features : 0)) {}

  SNIPE_INLINE Mask<Value> has_basis() const { return *started > 0 || *seeded > 0; }
};

/// forget^samples.
SNIPE_INLINE double forgotten(const Options& options, Index samples) {
  double result = 1;
  for (double power = options.forget; samples > 0; samples /= 2, power *= power) {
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
  const State<Value>& state;
  Arena<Value> kept;  ///< A method cuts its own state from this, and its scratch from the next.
  Arena<Value> scratch;
  Value* table;  ///< For the cross products of a sparse block.
  Block window;
  Tally* tallies;
  Position first_trial;  ///< That of lane 0; or -1 if the trackers are a batch's.

  SNIPE_INLINE Context(const Options& o, const State<Value>& shared, const Group& group,
                       Arena<Value> rest_of_state, Arena<Value> all_scratch)
      : options(o),
        state(shared),
        kept(rest_of_state),
        scratch(all_scratch),
        table(scratch.take(Team::alone && Block::sparse ? o.features * cross_width(o.window) + 4
                                                        : 0)),
        window(Block::over(static_cast<Value*>(group.window), group.features, o.window, o.features,
                           scratch)),
        tallies(group.tallies),
        first_trial(group.are_trials ? group.first : -1) {}

  SNIPE_INLINE Block latest(const Clock& clock, Index count) const {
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
    return 1 / (1 + 8 * turn * turn /
                        all<Value>(max(all_features(options.features) - options.rank, 1)));
  }

  /// Adds `count` samples to the averages' weight, in the lanes that use them; returns their share.
  SNIPE_KERNEL Value weigh(Value count, Value keep, Mask<Value> used) const {
    once([&] {
      *state.age += select(used, count, 0);
      *state.weight = select(used, mul_add(keep, *state.weight, count), *state.weight);
    });
    return select(used, count * inverse_or_zero(*state.weight), 0);
  }

  /// Adds Gaussian numbers to column k of the factor: the same for all trackers of a batch, and its
  /// own for each trial.
  SNIPE_KERNEL void add_random_column(Index k, Value deviation, Position draw = 0) const {
    SNIPE_FOR (int which = 0; which < (first_trial < 0 ? 1 : lanes<Value>); ++which) {
      Value weight = first_trial < 0 ? deviation : Value(0);
      set_lane(weight, which, lane(deviation, which));
      if (!any(weight > 0)) continue;
      const std::uint64_t seed = tracker_seed(options.seed, max(first_trial + which, 0));
      Normals<Real<Value>> normals{{seed, k, Purpose::start, draw}};
      Team::each(state.factor.rows, [&](Index i) {
        state.factor(i, k) =
            mul_add(weight, Value(normals[first_feature() + i]), state.factor(i, k));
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

  SNIPE_INLINE Views(const Options& options, const Group& group, Arena<Value> kept,
                     Arena<Value> scratch)
      : state(options, kept), context(options, state, group, kept, scratch) {}
  SNIPE_INLINE Views(const Options& options, const Group& group)
      : Views(options, group, {static_cast<Value*>(group.state)},
              {static_cast<Value*>(group.scratch)}) {}
  Views(const Views&) = delete;
  Views& operator=(const Views&) = delete;
  ~Views() = default;
};

}  // namespace snipe::SNIPE_TARGET
