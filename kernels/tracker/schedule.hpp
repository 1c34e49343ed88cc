// When each method steps, and on which samples. It depends on the clock alone, so it is the same
// for all trackers of a batch and however the stream is cut into calls.
#pragma once

#include "common/value.hpp"
#include "tracker/job.hpp"

namespace snipe::SNIPE_TARGET {

SNIPE_INLINE bool is_algorithm_one(const Options& options) {
  return options.method == Method::snipe || options.method == Method::snipe_overlap;
}

SNIPE_INLINE bool has_block_svd(const Options& options) {
  return is_algorithm_one(options) || options.method == Method::snipe_memory;
}

/// Whether the factor holds loadings, whose scores are standard normal, and not a basis.
SNIPE_INLINE bool is_probabilistic(const Options& options) {
  return options.method == Method::snipe_memory || options.method == Method::refit ||
         options.method == Method::sketch;
}

/// Whether the next step belongs to the power method.
SNIPE_INLINE bool in_power_phase(const Options& options, const Clock& clock) {
  return options.method == Method::power || clock.stepped < options.warmup;
}

/// The number of samples in the stream at which the next step is taken.
SNIPE_INLINE Position next_step(const Options& options, const Clock& clock) {
  if (in_power_phase(options, clock)) return clock.stepped + 1;
  if (options.method == Method::refit) {
    // Refitting pays once the data have grown by a fixed share, so steps grow with the stream.
    if (clock.steps == 0) return min(max(2 * options.rank, options.block), options.window);
    const Position longest = options.forget < 1 ? options.window / 4 : options.window;
    return clock.stepped + max(options.block, min(clock.stepped / 8, longest));
  }
  if (clock.steps == 0) return options.first_block;
  return clock.stepped + (clock.stepped == options.warmup ? options.block : options.stride);
}

/// The samples that no step has used yet.
SNIPE_INLINE Index pending(const Clock& clock) {
  return static_cast<Index>(clock.samples - clock.stepped);
}

/// A sketch's blocks are too long to wait for, so its estimate is that after a flush.
SNIPE_INLINE bool estimate_needs_flush(const Options& options, const Clock& clock) {
  return options.method == Method::sketch && pending(clock) > 0;
}

/// How many of the latest samples a step uses. Algorithm 1 remembers nothing but its basis, so it
/// makes up a short last block with the samples before it.
SNIPE_INLINE Index block_size(const Options& options, const Clock& clock) {
  if (!is_algorithm_one(options) || in_power_phase(options, clock) || clock.steps == 0) {
    return pending(clock);
  }
  return static_cast<Index>(min(options.block, clock.samples));
}

SNIPE_INLINE Clock after_step(const Options& options, Clock clock) {
  clock.stepped = clock.samples;
  ++clock.steps;
  clock.retired = max(clock.retired, next_step(options, clock) - options.window);
  return clock;
}

/// A call that takes the samples, or flushes if there are none.
SNIPE_INLINE Progress call_of(const Clock& clock, const Samples* samples) {
  return {clock, clock.samples + (samples != nullptr ? samples->count : 0), samples == nullptr};
}

SNIPE_INLINE Progress call_of(const Trials& trials) { return {{}, trials.samples, true}; }

SNIPE_INLINE bool is_step(Operation operation) {
  return operation == Operation::step || operation == Operation::preview_step;
}

/// A sketch's estimate moves between its steps too. So a trial also compares it with the tolerances
/// at four lengths in each doubling of the stream, until the steps are as close. This is the first
/// such length after `now`.
SNIPE_INLINE Position next_look(const Options& options, const Trials& trials, Position now) {
  if (options.method != Method::sketch || trials.tolerance_count == 0) return trials.samples;
  Position gap = 1;
  while (8 * gap <= now) gap *= 2;
  return gap < options.block ? (now / gap + 1) * gap : trials.samples;
}

/// What follows the latest operation. `trials` is null for a caller's stream.
SNIPE_INLINE Operation next_operation(const Options& options, const Trials* trials, Progress& at) {
  const Operation last = at.operation;
  const Position now = at.clock.samples;
  const Position due = next_step(options, at.clock);
  if (last == Operation::supply && now == due) return Operation::step;
  Position goal = min(due, at.end);
  if (trials != nullptr) {
    if (last == Operation::start) return Operation::begin_trial;
    if (last == Operation::step && trials->tolerance_count > 0) return Operation::note_reach;
    const Position point =
        at.point + 1 < trials->curve_points ? (at.point + 1) * trials->curve_step : at.end;
    const bool on_curve = now == point && now < at.end;
    if (estimate_needs_flush(options, at.clock) && now < at.end) {
      const bool looks = now == next_look(options, *trials, now - 1);
      if (last == Operation::supply && (on_curve || looks)) return Operation::set_aside;
      if (last == Operation::set_aside) return Operation::preview_step;
      if (last == Operation::preview_step && looks) return Operation::note_reach;
      if (last >= Operation::note_reach && !on_curve) return Operation::take_back;
    }
    if (on_curve) return Operation::note_curve;
    goal = min(goal, min(point, next_look(options, *trials, now)));
  }
  at.count = goal - now;
  if (now < at.end) return Operation::supply;
  if (at.flushes) {
    at.flushes = false;
    // The power method has summed the samples that wait, and ends its block instead.
    if (in_power_phase(options, at.clock)) return Operation::end_power_block;
    if (at.clock.stepped < now) return Operation::step;
  }
  return trials != nullptr && last < Operation::end_trial ? Operation::end_trial : Operation::done;
}

/// Counts the latest operation as done, and returns whether there is another.
SNIPE_INLINE bool advance(const Options& options, const Trials* trials, Progress& at) {
  if (at.operation == Operation::supply) at.clock.samples += at.count;
  if (at.operation == Operation::step) at.clock = after_step(options, at.clock);
  if (at.operation == Operation::note_curve) ++at.point;
  at.operation = next_operation(options, trials, at);
  return at.operation != Operation::done;
}

}  // namespace snipe::SNIPE_TARGET
