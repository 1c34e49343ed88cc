// A tracker while a kernel works on it. As much of it as `Placement` says moves into shared memory
// when the kernel starts, and back when it ends.
//
// Its views are there too, built by one thread: they are the same for the whole team, and would not
// fit in registers. Shared memory holds, in turn: the views, the warps' exchange, and the stretches
// of the `Placement`.
#pragma once

#include <new>

#include "cuda/fill.cuh"
#include "cuda/purification.cuh"
#include "cuda/solve.cuh"
#include "methods/methods.hpp"

namespace snipe::SNIPE_TARGET {

/// The first thread of each thread block does it. Each block of a team has views of its own.
template <class Body>
SNIPE_INLINE void for_the_block(Body body) {
  Team::sync();
  if (threadIdx.x == 0) body();
  Team::sync();
}

/// The team's own, within the group.
SNIPE_INLINE Position tracker_of(const cuda::Work& work) { return work.tracker + blockIdx.x; }

template <class Value>
struct Resident {
  using Block = TeamBlock<Value>;

  double* exchange;
  Window<Value> window;
  Progress progress;
  int operations;       ///< Still to do in this launch.
  Method built_method;  ///< Whose Step stands after the views,
  Block built_block;    ///< and for which samples.
  Views<Block> views;

  SNIPE_INLINE static Resident& here() { return *reinterpret_cast<Resident*>(shared_memory()); }

  /// The bytes of views that a kernel needs if it builds any one of these at a time.
  template <class... Steps>
  static constexpr int bytes() {
    std::size_t largest = 0;
    ((largest = sizeof(Steps) > largest ? sizeof(Steps) : largest), ...);
    return static_cast<int>(sizeof(Resident) + largest);
  }

  /// The method's Step for the operation in hand. The one before serves again, unless it was for
  /// another method or another part of the window.
  template <class Own, class Step = StepOf<Own, Block>>
  SNIPE_INLINE static const Step& step_of(const Options& options) {
    auto* const step = reinterpret_cast<Step*>(shared_memory() + sizeof(Resident));
    const Clock& clock = here().progress.clock;
    const Index size = Own::block_size(options, clock);
    const Block block = Block{}.samples(clock.samples - size, size);
    if (here().built_method != Own::id || here().built_block != block) {
      for_the_block([&]() SNIPE_INLINE_LAMBDA {
        construct(step);
        here().built_method = Own::id;
        here().built_block = block;
      });
    }
    return *step;
  }

  SNIPE_INLINE static Group group(const cuda::Work& work) {
    const Group& all = work.group;
    const cuda::Placement& place = work.placement;
    const Position tracker = tracker_of(work);
    return {static_cast<Value*>(all.state) + tracker * place.state,
            static_cast<Value*>(all.window) + tracker * place.window,
            all.features + tracker * place.features,
            static_cast<Value*>(all.scratch) + tracker * place.scratch,
            all.tallies + tracker,
            all.first + tracker,
            1,
            place.scratch,
            nullptr,
            work.is_trial};
  }

  /// Where a trial keeps its truth.
  SNIPE_INLINE static Arena<Value> source(const cuda::Work& work) {
    const cuda::Placement& place = work.placement;
    return {static_cast<Value*>(group(work).scratch), place.source, cursor_at(place.shared.source)};
  }

  SNIPE_KERNEL static void set_up(const cuda::Work& work, Facts facts) {
    for_the_block([&] { new (shared_memory()) Resident(work, facts, group(work)); });
  }

  // Each of these four copies into shared memory, or out of it.

  SNIPE_KERNEL static void move_state(const cuda::Work& work, bool inwards) {
    move(static_cast<Value*>(group(work).state), work.placement.shared.state, inwards);
  }

  SNIPE_KERNEL static void move_source(const cuda::Work& work, bool inwards) {
    move(source(work).base, work.placement.shared.source, inwards);
  }

  /// The working values matter only within a step.
  SNIPE_KERNEL static void move_window(bool inwards, bool within_step) {
    const Window<Value>& window = here().window;
    if (window.near == 0) return;
    std::int32_t* const sizes = window.indices + window.rows * window.features;
    Team::each(window.rows,
               [&](Index j) { inwards ? window.sizes[j] = sizes[j] : sizes[j] = window.sizes[j]; });
    Team::split(window.rows, window.near, [&](Index j, Team::Share share) {
      TeamSample<Value>{j, window.sizes[j]}.move(share, inwards, within_step);
    });
  }

  /// What a Step has cut from the shared scratch, which it needs in the next launch.
  SNIPE_KERNEL static void move_scratch(const cuda::Work& work, const Arena<Value>& rest,
                                        bool inwards) {
    const cuda::Stretch& all = work.placement.shared.scratch;
    const Index count = (4 * rest.cursor.next - all.first_byte) / Index{sizeof(Value)};
    move(here().window.work + work.placement.window, {all.first_byte, min(count, all.size)},
         inwards);
  }

 private:
  // The global scratch holds, in turn: the source, the working values, room to save the shared
  // scratch, and the method's own.
  SNIPE_INLINE Resident(const cuda::Work& work, Facts facts, const Group& own)
      : exchange(gridDim.y > 1
                     ? work.exchange
                     : reinterpret_cast<double*>(shared_memory() + work.placement.shared.views)),
        window(window_of(work, own)),
        progress(work.progress),
        operations(work.operations),
        built_method(work.options.method),
        built_block{0, -1},
        views(work.options, progress.clock, facts, own,
              {{static_cast<Value*>(own.state), work.placement.state,
                cursor_at(work.placement.shared.state)},
               window.features},
              scratch_of(work.placement, own)) {}

  SNIPE_INLINE static Arena<Value> scratch_of(const cuda::Placement& place, const Group& own) {
    const Position first = place.source + place.window + place.shared.scratch.size;
    return {static_cast<Value*>(own.scratch) + first, own.scratch_size - first,
            cursor_at(place.shared.scratch)};
  }

  SNIPE_INLINE static Window<Value> window_of(const cuda::Work& work, const Group& own) {
    const auto [raw, entries] = work.placement.shared.window;
    const auto rows = static_cast<Index>(work.options.window);
    const auto n = static_cast<Index>(work.options.features);
    const Index bytes = rows * entries * Index{sizeof(Value)};
    return {static_cast<Value*>(own.window),
            static_cast<Value*>(own.scratch) + work.placement.source,
            own.features,
            entries > 0 ? reinterpret_cast<std::int32_t*>(shared_memory() + raw + 2 * bytes)
                        : own.features + rows * n,
            rows,
            n,
            entries,
            raw,
            raw + bytes,
            raw + 2 * bytes + 4 * rows};
  }

  template <class Step>
  SNIPE_KERNEL static void construct(Step* place) {
    new (place) Step(here().views.context);
  }

  SNIPE_INLINE static Team::Cursor cursor_at(cuda::Stretch stretch) {
    return {0, static_cast<std::uint16_t>(stretch.first_byte / 4),
            static_cast<std::uint16_t>((stretch.first_byte + stretch.size * sizeof(Value)) / 4)};
  }

  SNIPE_INLINE static void move(Value* far, cuda::Stretch stretch, bool inwards) {
    constexpr int together = 4;  // loads that are under way at once
    auto* const own = reinterpret_cast<Value*>(shared_memory() + stretch.first_byte);
    const auto copy_all = [&](Value* to, const Value* from) SNIPE_INLINE_LAMBDA {
      const Index whole = stretch.size / unsigned{together * warp_size} * warp_size;
      Team::each(whole, [&](unsigned k) SNIPE_INLINE_LAMBDA {
        const Index first = k / warp_size * together * warp_size + k % warp_size;
        Tile<Value, together>::load(from + first, warp_size).store(to + first, warp_size);
      });
      Team::each(stretch.size - together * whole, [&](Index k) SNIPE_INLINE_LAMBDA {
        to[together * whole + k] = from[together * whole + k];
      });
    };
    inwards ? copy_all(own, far) : copy_all(far, own);
  }
};

/// The host's dispatch: find(the method whose kernels serve this one).
template <class... Listed, class Find>
cuda::Kernel kernel_for(MethodList<Listed...> /*methods*/, snipe::Method method, Find find) {
  cuda::Kernel found{};
  ((found = Listed::id == method ? find(KernelsOf<Listed>{}) : found), ...);
  return found;
}

template <class Function>
cuda::Kernel kernel_at(Function* function, int views = 0, int threads = 2 * cuda::largest_block) {
  return {reinterpret_cast<const void*>(function), views, threads};
}

}  // namespace snipe::SNIPE_TARGET
