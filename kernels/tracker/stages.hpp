// The step of a method with a block SVD. Lockstep and the `cuda` pipeline run it in pieces.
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
    const Position solve = 1 + b * r * (2 + past);
    const Position filled = m + m * m + 3 + (past > 0 ? m * (r + b) + r * r + b + 4 : 0);
    const Position svd = m * m + m * r + (past > 0 ? b * b + m * b : 0);
    Needs needs = MethodDefaults::needs(options, rows, 1);
    needs.block = options.window + past;
    needs.lasting = solve + filled;
    needs.fast = solve + max(b * ((r * r) | 1), filled + max(svd, 3 * r * r + b * r));
    needs.samples = b;
    needs.step_work = needs.step_work / 2 * static_cast<double>(b + 1) + 10.0 * b * b * b;
    return needs;
  }
};

}  // namespace snipe::SNIPE_TARGET
