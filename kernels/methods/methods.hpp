// The list of all methods, from which every dispatch comes, and the memory that each needs.
#pragma once

#include "methods/grouse.hpp"
#include "methods/petrels.hpp"
#include "methods/power.hpp"
#include "methods/refit.hpp"
#include "methods/sketch.hpp"
#include "methods/snipe.hpp"
#include "methods/snipe_memory.hpp"
#include "tracker/method_list.hpp"

namespace snipe::SNIPE_TARGET {

/// In the order of the enumerators of `Method`.
using Methods = MethodList<Snipe, SnipeOverlap, SnipeMemory, Grouse, Petrels, Power, Refit, Sketch>;

/// The most values that a step joins over the slices at a time.
SNIPE_INLINE Position largest_join(const Options& options) {
  const Needs needs = Methods::needs(options, options.features);
  const Position r = options.rank;
  const Position b = needs.block;
  const Position systems = min(b, joined_systems(r)) * (packed_size(r) + r);
  return max(max(systems, needs.join), max(b * b, (r + 2) * (r + 2)));
}

#ifndef SNIPE_TEAM
/// body(the method's Step), on one tracker's state in double. The group has no window, and needs no
/// scratch unless the body steps.
template <class Body>
SNIPE_INLINE void with_step_on(const Options& options, const Clock& clock, const Group& group,
                               Body body) {
  const Views<Block<double>> views(options, clock, Methods::facts(options), group);
  Methods::with_step(views.context, body);
}

/// The scratch that only the kernels of a tracker that runs alone cut.
SNIPE_INLINE Position lone_scratch(const Options& options, Index rows) {
  return side_by_side_scratch(rows, options.rank) + Methods::needs(options, rows).lone_scratch;
}

/// The memory of a tracker, or of a slice of one. `list`, if not null, gets the fields of its
/// state.
template <class Block>
SNIPE_KERNEL Footprint footprint(const Options& options, const Slice* slice = nullptr,
                                 FieldList* list = nullptr) {
  const Index rows = Features(options.features, slice).count;
  const Clock full{options.window, 0, 0, 0};
  Group group{};
  group.slice = slice;
  const Views<Block> views(options, full, Methods::facts(options), group, {{}, rows, list}, {});
  const Needs needs = Methods::needs(options, rows);
  const Position m = needs.block;
  const Position r = options.rank + 2;
  const Position small = 7 * m * m + 10 * m * r + 20 * r * r + panel * r;
  const Position unnamed =
      small + needs.tall +
      (Scalar<typename Block::Value> ? lone_scratch(options, rows) : solving_scratch(options.rank));
  return Methods::with_step(views.context, [&](const auto& step) {
    const Index state = step.context.kept.arena.cursor.used;
    return Footprint{state, options.window * rows, step.context.scratch.cursor.used + unnamed,
                     views.state.facts.is_whole_stream ? state : 0};
  });
}

/// The same without what a GPU's team has no use for.
SNIPE_INLINE Footprint team_footprint(const Options& options) {
  Footprint sizes = footprint<Block<double>>(options);
  sizes.scratch -=
      lone_scratch(options, options.features) + cross_table_size(options.features, options.window);
  return sizes;
}
#endif

}  // namespace snipe::SNIPE_TARGET
