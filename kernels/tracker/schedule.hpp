// When each method steps, and on which samples. It depends on the clock alone, so it is the same
// for all trackers of a batch and however the stream is cut into calls.
#pragma once

#include "common/value.hpp"
#include "tracker/job.hpp"

namespace snipe::SNIPE_TARGET {

SNIPE_INLINE bool is_algorithm_one(const Options& options) {
  return options.method == Method::snipe || options.method == Method::snipe_overlap;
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
SNIPE_INLINE Index next_step(const Options& options, const Clock& clock) {
  if (in_power_phase(options, clock)) return clock.stepped + 1;
  if (options.method == Method::refit) {
    // Refitting pays once the data have grown by a fixed share, so steps grow with the stream.
    if (clock.steps == 0) return min(max(2 * options.rank, options.block), options.window);
    const Index longest = options.forget < 1 ? options.window / 4 : options.window;
    return clock.stepped + max(options.block, min(clock.stepped / 8, longest));
  }
  if (clock.steps == 0) return options.first_block;
  return clock.stepped + (clock.stepped == options.warmup ? options.block : options.stride);
}

/// How many of the latest samples a step uses. Algorithm 1 remembers nothing but its basis, so it
/// makes up a short last block with the samples before it.
SNIPE_INLINE Index block_size(const Options& options, const Clock& clock) {
  if (!is_algorithm_one(options) || in_power_phase(options, clock) || clock.steps == 0) {
    return clock.samples - clock.stepped;
  }
  return min(options.block, clock.samples);
}

SNIPE_INLINE Clock after_step(const Options& options, Clock clock) {
  clock.stepped = clock.samples;
  ++clock.steps;
  clock.retired = max(clock.retired, next_step(options, clock) - options.window);
  return clock;
}

/// Takes `count` samples. supply(done, size, position) puts `size` of them into the window, after
/// the `done` that it has put, at `position` in the stream. step(clock) steps; stepped() follows.
template <class Supply, class Step, class Stepped>
SNIPE_INLINE void advance(const Options& options, Clock& clock, Index count, Supply supply,
                          Step step, Stepped stepped) {
  for (Index done = 0; done < count;) {
    const Index due = next_step(options, clock);
    const Index size = min(due - clock.samples, count - done);
    supply(done, size, clock.samples);
    clock.samples += size;
    done += size;
    if (clock.samples == due) {
      step(clock);
      clock = after_step(options, clock);
      stepped();
    }
  }
}

/// Uses the samples that wait. The power method, which has summed them, ends its block instead.
template <class Step, class EndPowerBlock>
SNIPE_INLINE void flush(const Options& options, Clock& clock, Step step,
                        EndPowerBlock end_power_block) {
  if (in_power_phase(options, clock)) {
    end_power_block();
  } else if (clock.stepped < clock.samples) {
    step(clock);
    clock = after_step(options, clock);
  }
}

SNIPE_INLINE bool is_stopped([[maybe_unused]] const Trials& trials) {
#ifdef __CUDA_ARCH__
  return false;
#else
  return trials.stop != nullptr && trials.stop->load(std::memory_order_relaxed);
#endif
}

/// Runs a trial from an empty tracker, through a worker that does each deed for all its lanes.
template <class Worker>
SNIPE_INLINE void run_trial(const Options& options, const Trials& trials, Worker& worker) {
  constexpr Index longest_leg = 4096;  // samples between looks at the stop flag
  Clock clock{};
  const auto step = [&](const Clock& now) { worker.step(now); };
  worker.begin_trial();
  for (Index point = 0; clock.samples < trials.samples && !is_stopped(trials);) {
    const bool last = point + 1 >= trials.curve_points;
    const Index goal = last ? trials.samples : (point + 1) * trials.curve_step;
    advance(
        options, clock, min(goal - clock.samples, longest_leg),
        [&](Index, Index size, Index position) { worker.draw(position, size); }, step,
        [&] { worker.note_reach(clock.samples); });
    if (!last && clock.samples == goal) worker.note_curve(point++);
  }
  flush(options, clock, step, [&] { worker.end_power_block(); });
  worker.end_trial();
}

}  // namespace snipe::SNIPE_TARGET
