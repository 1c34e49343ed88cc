// The step of a method with a block SVD. A GPU runs it in pieces.
#pragma once

#include "common/accept.hpp"
#include "tracker/method.hpp"

namespace snipe::SNIPE_TARGET {

enum class Stage { prepare, solve, fill, decompose, accept };

/// Runs the stages from `First` to `Last`.
template <Stage First = Stage::prepare, Stage Last = Stage::accept, class Step>
SNIPE_INLINE void run_stages(const Step& step) {
  if constexpr (First == Stage::prepare) step.prepare();
  if constexpr (First == Stage::solve) solve_block(step.block, step.systems, step.solve_scratch);
  if constexpr (First == Stage::fill) step.fill();
  if constexpr (First == Stage::decompose) step.decompose();
  if constexpr (First == Stage::accept) step.accept();
  if constexpr (First < Last) run_stages<Stage{static_cast<int>(First) + 1}, Last>(step);
}

/// The members that kernels/cuda/purification.cuh needs, if each has `side` × `side` entries of one
/// triangle of an m × m matrix.
SNIPE_INLINE Index purifying_members(Index m, Index side) {
  const Index tiles = (m + side - 1) / side;
  return tiles * (tiles + 1) / 2;
}

/// The most values that it cuts from its arena, or the whitening of an m × r basis after it.
SNIPE_INLINE Index purifying_scratch(Index m, Index r) {
  return 12 + max((m + 3) * (m + 10), m * r + 2 * r * r);
}

/// The defaults of such a method.
struct BlockSvdDefaults : MethodDefaults {
  template <class Check>
  SNIPE_INLINE static void fill_in(Options& options, Check check) {
    options.block = or_default(options.block, 2 * options.rank);
    check.count("block", options.block, options.rank, most_block);
  }

  /// The SVD has `past` columns beside the block's. Any such bring loadings, and their inverses.
  SNIPE_INLINE static Needs needs_with(const Options& options, Position rows, Position past) {
    const Position r = options.rank;
    const Position b = options.block;
    const Position m = b + past;
    // Each view may end up to three values late.
    const Position solve = 12 + b * r * (2 + past);
    const Position filled = 12 + m + m * m + (past > 0 ? 28 + m * (r + b) + r * r + 2 * b * b : 0);
    const Position leading = 16 + 2 * r * r + m * r;
    const Position table = 4 + team_cross_width(b) * rows;
    Needs needs = MethodDefaults::needs(options, rows, 1);
    needs.block = options.window + past;
    needs.sample_cost = past > 0 ? 75 : 40;
    needs.fast =
        solve + max(b * ((r * r) | 1), filled + max(table, leading + purifying_scratch(m, r)));
    if (b > 6) needs.faster = solve + filled + 12 + widest_cross_table * rows;
    needs.samples = b;
    needs.step_work = needs.step_work / 2 * static_cast<double>(b + 1) + 10.0 * b * b * b;
    return needs;
  }
};

}  // namespace snipe::SNIPE_TARGET
