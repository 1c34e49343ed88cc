// The table of methods: how each takes a step, and the memory that it needs.
#pragma once

#include "common/solve_block.hpp"
#include "methods/grouse.hpp"
#include "methods/petrels.hpp"
#include "methods/power.hpp"
#include "methods/refit.hpp"
#include "methods/sketch.hpp"
#include "methods/snipe.hpp"
#include "methods/snipe_memory.hpp"

namespace snipe::SNIPE_TARGET {

/// The stages as our own kernels do them.
struct KernelStages {
  static constexpr bool takes_shortcuts = Team::alone;

  template <class Block, class AnySystems, class Value>
  SNIPE_INLINE static void solve(const Block& block, const AnySystems& systems,
                                 Arena<Value> spare) {
    solve_block(block, systems, spare);
  }

  template <class Method>
  SNIPE_INLINE static void decompose(const Method& method) {
    block_svd(method.block, method.filled, method.context.table, method.context.scratch);
  }

  template <class Block>
  requires(Team::alone) SNIPE_INLINE static void decompose(const Snipe<Block>& method) {
    auto spare = method.context.scratch;
    const auto cross = spare.matrix(method.block.size, method.block.size);
    cross_products(cross, method.block, method.context.table);
    decompose(method, cross, spare);
  }

  /// From EᵀE on.
  template <class Block, class Value>
  SNIPE_INLINE static void decompose(const Snipe<Block>& method, Matrix<Value> cross,
                                     Arena<Value> spare) {
    if (method.iterates)
      method.leading().find(method.systems.weights, method.systems.gradient, cross, spare);
    if (!method.iterates || any(!method.leading().found()))
      block_svd(method.block, method.filled, method.context.table, spare, cross);
  }
};

template <class Method>
concept HasBlockSvd = requires(Method method) {
  method.filled.sigma;
};

/// Gram → solve → fill → block SVD → accept.
template <class Stages, class Method>
SNIPE_INLINE void five_stages(Method&& method, const Clock& clock) {
  if constexpr (Stages::takes_shortcuts) method.take_shortcuts();
  method.prepare(clock);
  Stages::solve(method.block, method.systems, method.solve_scratch);
  method.fill();
  Stages::decompose(method);
  method.accept(clock);
}

template <class Stages, class Block>
SNIPE_KERNEL void take_step(const Context<Block>& context, const Clock& clock) {
  const Index size = block_size(context.options, clock);
  if (in_power_phase(context.options, clock)) return Power<Block>(context).step(clock);
  switch (context.options.method) {
    case Method::snipe_memory:
      return five_stages<Stages>(SnipeMemory<Block>(context, clock, size), clock);
    case Method::grouse: return Grouse<Block>(context).template step<Stages>(clock);
    case Method::petrels: return Petrels<Block>(context).template step<Stages>(clock);
    case Method::refit: return Refit<Block>(context).template step<Stages>(clock);
    case Method::sketch: return Sketch<Block>(context, size).step(clock);
    default: return five_stages<Stages>(Snipe<Block>(context, clock, size), clock);
  }
}

/// The most columns of a block SVD, or samples of a solve.
SNIPE_INLINE Index widest_block(const Options& options) {
  if (options.method == Method::refit) return refit_batch;
  if (options.method == Method::sketch) return 0;  // it has a scratch of its own
  return options.window + (options.method == Method::snipe_memory ? options.rank : 0);
}

/// The most values that a step joins over the slices at a time.
SNIPE_INLINE Index largest_join(const Options& options) {
  const Index r = options.rank;
  if (options.method == Method::sketch) {
    const Index side = most_loadings(options) + 1;
    const Index m = factor_columns(options) + most_svd_rows(options);
    return max(options.window * packed_size(side), m * m);
  }
  const Index b = widest_block(options);
  return max(min(b, joined_systems(r)) * (packed_size(r) + r), max(b * b, (r + 2) * (r + 2)));
}

template <class Block>
SNIPE_INLINE Footprint footprint(const Options& options) {
  const Views<Block> views(options, Group{});
  const Context<Block>& empty = views.context;
  const Clock full{options.window, 0, 0, 0};
  const auto sizes = [&](const auto& method) {
    // What the kernels cut for themselves: a few small matrices, and one as tall as the factor.
    const Index m = widest_block(options);
    const Index r = options.rank + 2;
    const Index small = 7 * m * m + 10 * m * r + (12 + refit_batch / 2) * r * r + panel * r;
    const Index tall = options.method == Method::sketch ? Sketch<Block>::scratch(options)
                                                        : options.features * options.rank;
    return Footprint{method.context.kept.cursor.used, options.window * options.features,
                     method.context.scratch.cursor.used + small + tall +
                         (Block::sparse ? side_by_side_scratch(options.features, r) : 0)};
  };
  switch (options.method) {
    case Method::snipe_memory: return sizes(SnipeMemory<Block>(empty, full, options.window));
    case Method::grouse: return sizes(Grouse<Block>(empty));
    case Method::petrels: return sizes(Petrels<Block>(empty));
    case Method::power: return sizes(Power<Block>(empty));
    case Method::refit: return sizes(Refit<Block>(empty));
    case Method::sketch: return sizes(Sketch<Block>(empty, options.window));
    default: return sizes(Snipe<Block>(empty, full, options.window));
  }
}

}  // namespace snipe::SNIPE_TARGET
