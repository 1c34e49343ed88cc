// Algorithm 1 of the paper. For each block of samples y, each observed on its own entries ω:
//
//   solve      w = (ŜᵀP_ωŜ + λI)† Ŝᵀy
//   fill       R has y on ω, and Ŝw elsewhere: R = Ŝ W + E, with E the residual on ω
//   decompose  R = U Σ Vᵀ
//   accept     Ŝ ← U_r = R V_r Σ_r⁻¹, unless σ_r < σ_min or σ_r ≤ (1 + τ) σ_{r+1}
//
// Ŝ starts as 0, so the first block is filled with zeros. The folder `snipe` has what the paper
// does not need: care against rounding, the variances along Ŝ, and shortcuts.
#pragma once

#include "methods/power.hpp"
#include "methods/snipe/shortcuts.hpp"

namespace snipe::SNIPE_TARGET {

template <class Block>
struct AlgorithmOne;

struct Snipe : BlockSvdDefaults {
  static constexpr Method id = Method::snipe;
  static constexpr const char* name = "snipe";
  static constexpr const char* own_options = "block ridge sigma_min tau first_block warmup";
  static constexpr Facts facts{.follows_any_scale = true, .has_block_svd = true};
  using Warmup = Power;

  template <class Block>
  using Step = WithShortcuts<AlgorithmOne<Block>>;

  template <class Check>
  SNIPE_INLINE static void fill_in(Options& options, Check check) {
    BlockSvdDefaults::fill_in(options, check);
    options.first_block = options.window = or_default(options.first_block, options.block);
    check.count("first_block", options.first_block, options.block, most_block);
    check.that(options.warmup == 0 || options.first_block == options.block,
               "choose one start: first_block or warmup");
  }

  SNIPE_INLINE static Position next_step(const Options& options, const Clock& clock) {
    const bool ends_warmup = clock.steps > 0 && clock.stepped == options.warmup;
    return ends_warmup ? clock.stepped + options.block : MethodDefaults::next_step(options, clock);
  }

  /// Ŝ is all that it remembers, so it makes up a short last block with the samples before it.
  SNIPE_INLINE static Index block_size(const Options& options, const Clock& clock) {
    return clock.steps == 0 ? pending(clock) : min(options.block, clock.samples);
  }

  SNIPE_INLINE static Needs needs(const Options& options, Position rows, Position /*members*/) {
    return needs_with(options, rows, 0);
  }
};

/// The same on the latest `block` samples, after every `stride`.
struct SnipeOverlap : Snipe {
  static constexpr Method id = Method::snipe_overlap;
  static constexpr const char* name = "snipe-overlap";
  static constexpr const char* own_options = "block ridge sigma_min tau first_block warmup stride";
  using Kernels = Snipe;

  template <class Check>
  SNIPE_INLINE static void fill_in(Options& options, Check check) {
    Snipe::fill_in(options, check);
    options.stride = or_default(options.stride, 1);
    check.count("stride", options.stride, 1, options.block);
  }
};

template <class BlockType>
struct AlgorithmOne {
  using Block = BlockType;
  using Value = typename Block::Value;

  Context<Block> context;  ///< The fields of a warm-up come ahead of its own.
  Basis<Value> basis;
  Block block;
  Systems<Value> systems;
  Arena<Value> solve_scratch;  ///< It overlaps what only the later stages write.
  Filled<Value> filled;
  Residual<Value> residual;

  SNIPE_INLINE explicit AlgorithmOne(const Context<Block>& shared)
      : context(shared.options.warmup > 0 ? Power::Step<Block>(shared).context : shared),
        basis(context.options, context.kept),
        block(context.latest(Snipe::block_size(context.options, context.clock))),
        systems(carve_systems(context, block.size)),
        solve_scratch(context.scratch),
        filled{.coefficients = systems.weights,
               .gradient = systems.gradient,
               .sigma = context.scratch.vector(block.size),
               .vectors = context.scratch.matrix(block.size, block.size)},
        residual{context.scratch.take(Residual<Value>::size)} {}

  SNIPE_KERNEL void prepare() const {
    observe(context, block, context.scratch);
    basis.prepare(context, systems);
    set(*systems.ridge, all<Value>(context.options.ridge));
  }

  SNIPE_KERNEL void fill() const {
    set(residual.believed(), believed_share(context, block, systems.weights));
    residual.note(take_residual(block, systems, context.scratch));
  }

  /// The reject rule, and the update towards U_r. A block of too low a rank has σ_r = 0, which any
  /// `sigma_min` or `tau` rejects. Without them it gives the directions that it has.
  SNIPE_INLINE Verdict<Value> judge(BasisUpdate<Value>& update, Arena<Value>& spare) const {
    const Options& options = context.options;
    const Index r = options.rank;
    const SingularValues<Value> s = sigma();
    const Mask<Value> passes =
        s.has_rank(r) && s[r - 1] * data_unit(context.state) >= all<Value>(options.sigma_min) &&
        s[r - 1] > all<Value>(1 + options.tau) * s[r];
    const bool never_rejects = options.sigma_min == 0 && options.tau == 0;
    const Mask<Value> is_first = !context.state.has_basis();
    const Mask<Value> accepted =
        passes || (s.are_usable() && (never_rejects ? is_first || !s.has_rank(r) : is_first));
    return verdict_of(context, filled, s, accepted, update, spare);
  }

  SNIPE_INLINE void read_out(const Axes<Value>& axes, Arena<Value> spare) const {
    principal_axes(context, axes, basis.pending_turn(context), spare);
  }

  SNIPE_INLINE SingularValues<Value> sigma() const { return {filled.sigma, residual.squares()}; }
};

}  // namespace snipe::SNIPE_TARGET
