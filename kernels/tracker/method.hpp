// What a method declares. Each is a struct in kernels/methods that derives from `MethodDefaults`,
// hides what differs, and adds
//
//   id, name      its enumerator, and its name in every front end
//   Step<Block>   its kernels. The constructor takes a Context, and cuts from it the method's own
//                 fields and scratch. `step()` takes in the samples that wait. A GPU keeps a Step
//                 for later blocks, so the constructor reads no state, and the clock only through
//                 `block_size`.
//
// A Step may also have `close()`, which ends a flush; `read_out` and `span` (see read_out.hpp);
// `drop_window`, if samples are part of its model; and `merge`, if it is of the whole
// stream. A Step that is too large for a GPU's stack names a `Reader`: its base with the fields and
// the read-out.
// docs/architecture.md has an example.
#pragma once

#include "tracker/projection.hpp"

namespace snipe::SNIPE_TARGET {

/// What a step needs beyond the views that its constructor cuts, in values, and what it costs.
struct Needs {
  Position block = 1;    ///< The most samples in a solve, or columns in a block SVD.
  Position tall = 0;     ///< Scratch, beside the few small matrices that any step may cut.
  Position join = 0;     ///< Its largest sum over the slices, if that is above a solve's.
  Position reading = 0;  ///< Scratch for `read_out`, beyond that of `principal_axes`.
  bool can_be_cut = true;

  // For a tracker that runs alone on a CPU.
  Position lone_scratch = 0;  ///< Beside `tall`.
  Position sample_cost = 35;  ///< The time of a sample beside its entries, in that of an entry.

  // On a GPU.
  Position fast = 0;          ///< Scratch in use at the peak of an ordinary step.
  Position faster = 0;        ///< More than that, with which it is quicker.
  Position each_member = 0;   ///< Scratch that each thread has to itself.
  Position samples = 0;       ///< That a team works on at a time. They decide its size.
  double step_work = 0;       ///< Roughly the multiply-adds of a step, were all entries seen;
  double measuring_work = 0;  ///< and of measuring its error.
};

/// The defaults suit a method that takes one sample at a time, and keeps a basis.
struct MethodDefaults {
  /// The options that it reads, beside features, rank, center, scale, forget and seed.
  static constexpr const char* own_options = "";
  static constexpr Facts facts{};
  /// That share a GPU's 65,536 registers. A method whose calls are deep needs more than 128 each.
  static constexpr int gpu_threads = 512;
  using Warmup = void;   ///< The method that takes the first `warmup` samples.
  using Kernels = void;  ///< For a variant: the method whose Step and schedule it has.

  /// Replaces the sizes that are 0, and checks them with check.count(name, value, least, most). Of
  /// `block`, `stride`, `first_block` and `window`, one that stays 0 becomes the block, or 1.
  template <class Check>
  SNIPE_INLINE static void fill_in(Options& /*options*/, Check /*check*/) {}

  /// The length of the stream at which the next step is due.
  SNIPE_INLINE static Position next_step(const Options& options, const Clock& clock) {
    return clock.steps == 0 ? options.first_block : clock.stepped + options.stride;
  }

  /// How many of the latest samples a step uses.
  SNIPE_INLINE static Index block_size(const Options& /*options*/, const Clock& clock) {
    return pending(clock);
  }

  /// For a team of `members` threads, which holds `rows` of the features.
  SNIPE_INLINE static Needs needs(const Options& options, Position rows, Position /*members*/) {
    const Position r = options.rank;
    const auto columns = static_cast<double>(factor_columns(options));
    const double fit = static_cast<double>(rows) * columns * (columns + 2);
    return {.block = options.window,
            .tall = rows * r,
            .fast = 16 + 4 * r + r * r,
            .each_member = r + 2,
            .samples = 2 * r,
            .step_work = 2 * fit,
            .measuring_work = 4 * fit};
  }
};

SNIPE_INLINE Position or_default(Position value, Position fallback) {
  return value != 0 ? value : fallback;
}

/// Samples in a window all weigh the same, so it must not outlast the tracker's memory.
SNIPE_INLINE Position within_memory(const Options& options, Position samples) {
  const auto all = static_cast<double>(samples);
  return static_cast<Position>(options.forget < 1 ? min(1 / (1 - options.forget), all) : all);
}

}  // namespace snipe::SNIPE_TARGET
