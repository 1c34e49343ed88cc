// Cuts a call into operations. They depend on the clock alone, so they are the same for all
// trackers of a batch, and however the stream is cut into calls.
//
// `Schedule` is a MethodList: that of all methods, or in a GPU's kernel that of its own.
#pragma once

#include "common/value.hpp"
#include "tracker/job.hpp"

namespace snipe::SNIPE_TARGET {

/// The samples that no step has used yet.
SNIPE_INLINE Index pending(const Clock& clock) {
  return static_cast<Index>(clock.samples - clock.stepped);
}

template <class Schedule>
SNIPE_INLINE Clock after_step(const Options& options, Clock clock) {
  clock.stepped = clock.samples;
  ++clock.steps;
  clock.retired = max(clock.retired, Schedule::next_step(options, clock) - options.window);
  return clock;
}

/// A call that takes the samples, or flushes if there are none.
SNIPE_INLINE Progress call_of(const Clock& clock, const Samples* samples) {
  return {clock, clock.samples + (samples != nullptr ? samples->count : 0), samples == nullptr};
}

SNIPE_INLINE Progress call_of(const Trials& trials) { return {{}, trials.samples, true}; }

/// Whether the operation is the method's own.
SNIPE_INLINE bool is_step(Operation operation) {
  return operation == Operation::step || operation == Operation::preview_step ||
         operation == Operation::close;
}

/// An estimate that counts the samples that wait moves between its steps too. So a trial compares
/// it with the tolerances at four lengths in each doubling of the stream, until the steps are as
/// close. This is the first such length after `now`.
SNIPE_INLINE Position next_look(const Options& options, const Trials& trials, Position now) {
  Position gap = 1;
  while (8 * gap <= now) gap *= 2;
  return trials.tolerance_count > 0 && gap < options.block ? (now / gap + 1) * gap : trials.samples;
}

/// What follows the latest operation. `trials` is null for a caller's stream.
template <class Schedule>
SNIPE_INLINE Operation next_operation(const Options& options, const Trials* trials, Progress& at) {
  const Operation last = at.operation;
  const Position now = at.clock.samples;
  const Position due = Schedule::next_step(options, at.clock);
  if (last == Operation::supply && now == due) return Operation::step;
  Position goal = min(due, at.end);
  const bool previews = Schedule::facts(options).is_whole_stream;
  if (trials != nullptr) {
    if (last == Operation::start) return Operation::begin_trial;
    const Operation settled = previews ? Operation::close : Operation::step;
    if (last == settled && trials->tolerance_count > 0) return Operation::note_reach;
    const Position point =
        at.point + 1 < trials->curve_points ? (at.point + 1) * trials->curve_step : at.end;
    const bool on_curve = now == point && now < at.end;
    if (previews && now < at.end) {
      const bool looks = now == next_look(options, *trials, now - 1) ||
                         (trials->tolerance_count > 0 && pending(at.clock) == 0);
      if (last <= Operation::step && (on_curve || looks)) return Operation::set_aside;
      if (last == Operation::set_aside) return Operation::preview_step;
      if (last == Operation::preview_step && looks) return Operation::note_reach;
      if (last >= Operation::note_reach && !on_curve) return Operation::take_back;
    }
    if (on_curve) return Operation::note_curve;
    goal = min(goal, previews ? min(point, next_look(options, *trials, now)) : point);
  }
  at.count = goal - now;
  if (now < at.end) return Operation::supply;
  if (at.flushes) {
    if (previews && at.clock.stepped < now) return Operation::step;
    at.flushes = false;
    if (previews || Schedule::facts(options, at.clock).keeps_sums) return Operation::close;
    if (at.clock.stepped < now) return Operation::step;
  }
  return trials != nullptr && last < Operation::end_trial ? Operation::end_trial : Operation::done;
}

/// Counts the latest operation as done, and returns whether there is another.
template <class Schedule>
SNIPE_INLINE bool advance(const Options& options, const Trials* trials, Progress& at) {
  if (at.operation == Operation::supply) at.clock.samples += at.count;
  if (at.operation == Operation::step) at.clock = after_step<Schedule>(options, at.clock);
  if (at.operation == Operation::note_curve) ++at.point;
  at.operation = next_operation<Schedule>(options, trials, at);
  return at.operation != Operation::done;
}

}  // namespace snipe::SNIPE_TARGET
