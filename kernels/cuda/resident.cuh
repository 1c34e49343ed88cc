// A tracker while a kernel works on it. As much of it as `Placement` says moves into shared memory
// when the kernel starts, and back when it ends.
//
// Its views are there too, built by one thread: they are the same for the whole team, and would not
// fit in registers. Shared memory holds, in turn: the views, the warps' exchange, the state, the
// trial's truth, the scratch, and the window.
#pragma once

#include <new>

#include "cuda/fill.cuh"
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
  int operations;  ///< Still to do in this launch.
  Views<Block> views;

  SNIPE_INLINE static Resident& here() { return *reinterpret_cast<Resident*>(shared_memory()); }

  /// The bytes of views that a kernel needs if it builds any one of these at a time.
  template <class... Workers>
  static constexpr int bytes() {
    std::size_t largest = 0;
    ((largest = sizeof(Workers) > largest ? sizeof(Workers) : largest), ...);
    return static_cast<int>(sizeof(Resident) + largest);
  }

  /// Builds a method or a trial after the other views, in place of the one before.
  template <class Worker, class Make>
  SNIPE_INLINE static const Worker& build(Make make) {
    for_the_block([&]() SNIPE_INLINE_LAMBDA { construct<Worker>(make); });
    return built<Worker>();
  }

  template <class Worker>
  SNIPE_INLINE static Worker& built() {
    return *reinterpret_cast<Worker*>(shared_memory() + sizeof(Resident));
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
    return {static_cast<Value*>(group(work).scratch), place.source,
            stretch(place, place.shared_state, place.shared_source)};
  }

  SNIPE_KERNEL static void set_up(const cuda::Work& work, Facts facts) {
    for_the_block([&] { new (shared_memory()) Resident(work, facts, group(work)); });
  }

  // Each of these three copies into shared memory, or out of it.

  SNIPE_KERNEL static void move_state(const cuda::Work& work, bool inwards) {
    move(static_cast<Value*>(group(work).state), work.placement, 0, work.placement.shared_state,
         inwards);
  }

  SNIPE_KERNEL static void move_source(const cuda::Work& work, bool inwards) {
    const cuda::Placement& place = work.placement;
    move(source(work).base, place, place.shared_state, place.shared_source, inwards);
  }

  /// The working values matter only within a step.
  SNIPE_KERNEL static void move_window(bool inwards, bool within_step) {
    const Window<Value>& window = here().window;
    if (window.near == 0) return;
    std::int32_t* const sizes = window.indices + window.rows * window.features;
    Team::each(window.rows,
               [&](Index j) { inwards ? window.sizes[j] = sizes[j] : sizes[j] = window.sizes[j]; });
    Team::each(window.rows, window.near, [&](Index j, Index k) {
      const TeamSample<Value> sample{j, window.sizes[j]};
      if (k >= sample.size) return;
      const Index at = j * window.features + k;
      if (inwards) {
        sample.set(k, window.indices[at], window.raw[at]);
        if (within_step) sample.near_entry(k).work = window.work[at];
      } else if (within_step) {
        window.work[at] = sample.near_entry(k).work;
      } else {
        window.indices[at] = sample.near_entry(k).feature;
        window.raw[at] = sample.near_entry(k).raw;
      }
    });
  }

  /// What a method has cut from the shared scratch, which it needs in the next stage's launch.
  SNIPE_KERNEL static void move_scratch(const cuda::Work& work, const Arena<Value>& rest,
                                        bool inwards) {
    const cuda::Placement& place = work.placement;
    const Index count =
        (rest.cursor.next - here().views.context.scratch.cursor.next) * 4 / sizeof(Value);
    move(here().window.work + place.window, place, place.shared_state + place.shared_source, count,
         inwards);
  }

 private:
  // The global scratch holds, in turn: the source, the working values, room to save the shared
  // scratch, and the method's own.
  SNIPE_INLINE Resident(const cuda::Work& work, Facts facts, const Group& own)
      : exchange(gridDim.y > 1 ? work.exchange
                               : reinterpret_cast<double*>(shared_memory() + work.placement.views)),
        window(window_of(work, own)),
        progress(work.progress),
        operations(work.operations),
        views(work.options, progress.clock, facts, own,
              {{static_cast<Value*>(own.state), work.placement.state,
                stretch(work.placement, 0, work.placement.shared_state)},
               window.features},
              scratch_of(work.placement, own)) {}

  SNIPE_INLINE static Arena<Value> scratch_of(const cuda::Placement& place, const Group& own) {
    const Position first = place.source + place.window + place.shared_scratch;
    return {static_cast<Value*>(own.scratch) + first, own.scratch_size - first,
            stretch(place, place.shared_state + place.shared_source, place.shared_scratch)};
  }

  SNIPE_INLINE static Window<Value> window_of(const cuda::Work& work, const Group& own) {
    const cuda::Placement& place = work.placement;
    const auto rows = static_cast<Index>(work.options.window);
    const auto n = static_cast<Index>(work.options.features);
    const Index sizes =
        byte_of(place, place.shared_state + place.shared_source + place.shared_scratch);
    return {static_cast<Value*>(own.window),
            static_cast<Value*>(own.scratch) + place.source,
            own.features,
            place.shared_entries > 0 ? reinterpret_cast<std::int32_t*>(shared_memory() + sizes)
                                     : own.features + rows * n,
            rows,
            n,
            static_cast<std::uint16_t>(place.shared_entries),
            static_cast<std::uint16_t>(sizes + cuda::size_bytes(rows))};
  }

  template <class Worker, class Make>
  SNIPE_KERNEL static void construct(Make make) {
    new (&built<Worker>()) Worker(make());
  }

  /// Of the value with this number, counted from the first of the state.
  SNIPE_INLINE static Index byte_of(const cuda::Placement& place, Index number) {
    return place.views + cuda::exchange_bytes(blockDim.x) + number * Index{sizeof(Value)};
  }

  SNIPE_INLINE static Team::Cursor stretch(const cuda::Placement& place, Index first, Index count) {
    return {0, static_cast<std::uint16_t>(byte_of(place, first) / 4),
            static_cast<std::uint16_t>(byte_of(place, first + count) / 4)};
  }

  SNIPE_INLINE static void move(Value* far, const cuda::Placement& place, Index first, Index count,
                                bool inwards) {
    auto* const near = reinterpret_cast<Value*>(shared_memory() + byte_of(place, first));
    const Value* const from = inwards ? far : near;
    Value* const to = inwards ? near : far;
    Team::each(count, [=](Index k) { to[k] = from[k]; });
  }
};

/// The method's Step, for the operation in hand.
template <class Method, class Value, class Step = StepOf<Method, TeamBlock<Value>>>
SNIPE_INLINE const Step& build_step() {
  return Resident<Value>::template build<Step>(
      [] { return Step(Resident<Value>::here().views.context); });
}

/// The host's dispatch: find(the method whose kernels serve this one).
template <class... Listed, class Find>
cuda::Kernel kernel_for(MethodList<Listed...> /*methods*/, snipe::Method method, Find find) {
  cuda::Kernel found{};
  ((found = Listed::id == method ? find(KernelsOf<Listed>{}) : found), ...);
  return found;
}

template <class Function>
cuda::Kernel kernel_at(Function* function, int views = 0) {
  return {reinterpret_cast<const void*>(function), views};
}

}  // namespace snipe::SNIPE_TARGET
