// A stream or a trial as a sequence of deeds. For `cuda` the host follows it, and launches each
// deed; for `cuda-fused` each thread follows it within one launch.
#pragma once

#include "cuda/work.hpp"
#include "tracker/schedule.hpp"

namespace snipe::SNIPE_TARGET {

using cuda::Deed;

/// The worker of `run_trial`.
template <class Perform>
struct Deeds {
  Perform perform;
  bool has_tolerances;

  SNIPE_INLINE void step(const Clock& clock) const {
    perform({.kind = Deed::step, .clock = clock});
  }
  SNIPE_INLINE void end_power_block() const { perform({Deed::end_power_block}); }
  SNIPE_INLINE void begin_trial() const { perform({Deed::begin_trial}); }
  SNIPE_INLINE void draw(Index position, Index count) const {
    perform({Deed::draw, 0, count, position});
  }
  SNIPE_INLINE void note_reach(Index samples) const {
    if (has_tolerances) perform({Deed::note_reach, 0, 0, samples});
  }
  SNIPE_INLINE void note_curve(Index point) const { perform({Deed::note_curve, point}); }
  SNIPE_INLINE void end_trial() const { perform({Deed::end_trial}); }
};

/// Calls perform(deed) for each part of the work's whole deed. Returns the stream's new clock.
template <class Perform>
SNIPE_INLINE Clock take_apart(const cuda::Work& work, Perform perform) {
  const Deeds<Perform> deeds{perform, work.trials.tolerance_count > 0};
  const auto step = [&](const Clock& now) { deeds.step(now); };
  const auto supply = [&](Index first, Index count, Index position) {
    perform({Deed::admit, first, count, position});
  };
  Clock clock = work.deed.clock;
  if (work.deed.kind == Deed::feed)
    advance(work.options, clock, work.samples.count, supply, step, [] {});
  if (work.deed.kind == Deed::flush)
    flush(work.options, clock, step, [&] { deeds.end_power_block(); });
  if (work.deed.kind == Deed::trial) run_trial(work.options, work.trials, deeds);
  return clock;
}

}  // namespace snipe::SNIPE_TARGET
