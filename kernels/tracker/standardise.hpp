// Units, centring and scaling: from the window's raw values to the working values of a step.
#pragma once

#include "tracker/context.hpp"

namespace snipe::SNIPE_TARGET {

/// The largest magnitude that the state holds, in its unit.
template <class Value>
SNIPE_KERNEL Value remembered_size(const Options& options, const State<Value>& state) {
  const Features loadings = state.features.or_none(state.facts.has_loadings && !options.scale);
  const Value row = largest_over_features(
      loadings, [&](Index i) { return dot(state.factor.row(i), state.factor.row(i)); });
  const Value feature = largest_over_features(
      state.features.or_none(state.count.size > 0),
      [&](Index i) { return mul_add(state.average[i], state.average[i], state.variance[i]); });
  const Value rest = options.scale ? Value(0) : max(*state.noise, trace(state.moment));
  return sqrt(max(feature, max(row, rest)));
}

/// Sets the working values to raw · gain, and returns the largest raw magnitude.
template <class Sample, class Value, class Share>
SNIPE_INLINE Value rescale(Sample sample, Value gain, Share share) {
  Value largest = 0;
  const auto visit = [&](auto entry) {
    const Value raw = entry.raw;
    largest = max(abs(raw), largest);  // skips NaN
    entry.work = entry.if_seen(raw * gain);
  };
  sample.each(visit, share);
  return largest;
}

/// Moves the unit if the block has outgrown it, and returns old unit / new unit. A tracker that
/// forgets follows the data down as a spike fades. One that remembers no magnitudes does so at
/// once; it then gets 0, to start them afresh. On its way it sets the working values to raw / old
/// unit, which is most often all that they need.
template <class Block, class Value>
SNIPE_ANSWER Value follow_unit(const Options& options, const State<Value>& state,
                               const Block& block) {
  constexpr double far_below = Limits<Value>::single ? 1e-8 : 1e-60;
  const Value faded = all<Value>(0x1p-20);
  const bool may_shrink = state.facts.follows_any_scale && state.count.size == 0;
  const Value gain = inverse_or_zero(*state.unit);
  Value peak = 0;
  open_work(block);
  Team::split(block.size, block.length(),
              [&](Index j, auto share) { peak = max(rescale(block[j], gain, share), peak); });
  peak = largest_of_slices(state.features, Team::reduce(peak, Larger{}));
  const Value old = *state.unit;
  const Value inverse = inverse_or_zero(peak);
  const Mask<Value> grows = inverse > 0 && peak * all<Value>(1.0 / 1024) > old;
  const Mask<Value> shrinks = inverse > 0 && peak < old * all<Value>(may_shrink ? far_below : 0);
  Mask<Value> fades = inverse > 0 && !shrinks && old * faded > peak && *state.started > 0;
  fades = options.forget < 1 && any(fades) ? fades && remembered_size(options, state) < faded
                                           : Mask<Value>();
  set(*state.unit, select(grows || shrinks, peak, select(fades, old * faded, old)));
  return select(grows, old * inverse, select(fades, 1 / faded, indicator<Value>(!shrinks)));
}

/// Welford's running average and variance of each feature's observed values.
template <class Block, class Value = typename Block::Value>
SNIPE_KERNEL void update_statistics(const Context<Block>& context, const Block& fresh) {
  const State<Value>& state = context.state;
  const Value keep = all<Value>(forgotten(context.options, fresh.size));
  const Value longest = all<Value>(Limits<Value>::longest_memory);
  const Value gain = inverse_or_zero(*state.unit);
  Team::each(state.count.size, [&](Index i) {
    // A count never falls below 1, which would make the feature look new.
    state.count[i] = min(max(keep * state.count[i], min(state.count[i], 1)), longest);
  });
  each_entry_in_order(fresh, [&, counts = state.count, averages = state.average,
                              variances = state.variance](auto entry) {
    const Index i = entry.feature;
    const Value count = counts[i] + entry.if_seen(Value(1));
    const Value share = entry.if_seen(1 / max(count, 1));
    const Value change = entry.if_seen(entry.raw * gain - averages[i]);
    counts[i] = count;
    averages[i] = mul_add(share, change, averages[i]);
    variances[i] = (1 - share) * mul_add(share * change, change, variances[i]);
  });
}

/// Sets the working values to (raw / unit - mean) / deviation.
template <class Block, class Value>
SNIPE_KERNEL void standardise(const State<Value>& state, const Block block) {
  const Value gain = inverse_or_zero(*state.unit);
  open_work(block);
  if (state.count.size == 0) {
    return Team::split(block.size, block.length(),
                       [&](Index j, auto share) { rescale(block[j], gain, share); });
  }
  each_entry(block, [gain, mean = state.mean, deviation = state.deviation](auto entry) {
    Value x = entry.raw * gain;
    if (mean.size > 0) x -= mean[entry.feature];
    if (deviation.size > 0) x *= inverse_or_zero(deviation[entry.feature]);
    entry.work = entry.if_seen(x);
  });
}

/// Sets each feature's deviation from its statistics, and keeps its row of the factor true to it.
template <class Value>
SNIPE_KERNEL void follow_deviations(const Options& options, const State<Value>& state) {
  Team::each(state.deviation.size, [&](Index i) {
    const Value offset = options.center ? Value(0) : state.average[i];
    const Value deviation = sqrt(mul_add(offset, offset, state.variance[i]));
    const Value change = state.deviation[i] * inverse_or_zero(deviation);
    scale(state.factor.row(i), select(change > 0, change, 1));
    state.deviation[i] = deviation;
  });
}

/// Takes in the size of the block, and the statistics of the samples that no step has used yet, and
/// standardises it. Returns the factor by which standardised values have changed.
template <class Block, class Value = typename Block::Value>
SNIPE_KERNEL Value observe(const Context<Block>& context, const Block& block, Arena<Value> spare) {
  const Options& options = context.options;
  const State<Value>& state = context.state;
  const Value ratio = follow_unit(options, state, block);
  if (any(!(ratio == 1))) {
    scale(as_row(state.mean), ratio);
    scale(as_row(state.average), ratio);
    scale(as_row(state.variance), ratio * ratio);
    scale(as_row(state.deviation), ratio);
  }
  if (state.count.size > 0) {
    const Vector<Value> former_count = stored(as_row(state.count), spare).row(0);
    update_statistics(context, context.latest(pending(context.clock)));
    // A method with loadings fits the mean, and needs the average only for a new feature.
    const Value fitted = state.facts.has_loadings ? 1 : 0;
    Team::each(state.mean.size, [&](Index i) {
      state.mean[i] = select(former_count[i] * fitted > 0, state.mean[i], state.average[i]);
    });
  }
  if (options.scale) follow_deviations(options, state);
  if (state.count.size > 0 || any(!(ratio == 1))) standardise(state, block);
  if (options.scale) return 1;
  if (any(!(ratio == 1))) {
    scale(state.moment, ratio * ratio);
    if (state.facts.has_loadings) scale(state.factor, select(*state.seeded > 0, Value(1), ratio));
    set(*state.noise, *state.noise * (ratio * ratio));
  }
  return ratio;
}

/// What a standardised 1 is in the data's own units; 1 if each feature has its own.
template <class Value>
SNIPE_INLINE Value data_unit(const State<Value>& state) {
  return state.deviation.size > 0 ? Value(1) : *state.unit;
}

}  // namespace snipe::SNIPE_TARGET
