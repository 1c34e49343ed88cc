// GROUSE (Balzano, Nowak and Recht, 2010): each sample turns one direction of the basis, its fit,
// towards its residual.
#pragma once

#include "tracker/method.hpp"

namespace snipe::SNIPE_TARGET {

struct Grouse : MethodDefaults {
  static constexpr Method id = Method::grouse;
  static constexpr const char* name = "grouse";
  static constexpr const char* own_options = "step_rule step";
  static constexpr Facts facts{.follows_any_scale = true};

  SNIPE_INLINE static Needs needs(const Options& options, Position rows, Position members) {
    Needs needs = MethodDefaults::needs(options, rows, members);
    needs.sample_cost = 70 + rows / 16;  // each sample turns every row
    return needs;
  }

  template <class Block>
  struct Step;
};

template <class Block>
struct Grouse::Step {
  using Value = typename Block::Value;

  Context<Block> context;
  Systems<Value> systems;

  SNIPE_INLINE explicit Step(const Context<Block>& shared)
      : context(shared), systems(carve_systems(context, 1)) {}

  SNIPE_KERNEL void step() const {
    constexpr Index steps_between_repairs = Limits<Value>::single ? 256 : 4096;
    const State<Value>& state = context.state;
    const Block block = context.latest(1);
    seed_at_random(context);
    observe(context, block, context.scratch);
    if (context.options.scale || context.clock.samples % steps_between_repairs == 0) {
      complete_basis(context, state.factor, state.has_basis(), context.scratch);
    }
    set(*systems.ridge, 0);
    solve_block(block, systems, context.scratch);
    const Value believed = believed_share(context, block, systems.weights);
    const Misfit<Value> misfit = take_residual(block, systems, context.scratch);

    const Vector<Value> w = systems.weights.row(0);
    const Value size = sqrt(dot(w, w));
    const Value miss = sqrt(misfit.squares);
    const Value per_size = inverse_or_zero(size);
    const Direction<Value> turn = angle(size, miss, context.clock.samples);
    // A turn by θ and the way back spin the basis within its span by about θ², which mixes the
    // moment. So the past fades with the spin, down to a few hundred samples.
    const Value spin = turn.sin * turn.sin;
    const Value kept =
        max(1 / mul_add(16 * spin, spin, Value(1)), min(200 * inverse_or_zero(*state.weight), 1));
    remember_sample(context, w, believed, misfit, size > 0, kept);

    // Ŝ += ((cos - 1) Ŝ w / |w| + sin e / |e|) wᵀ / |w|.
    scale(as_row(w), per_size);
    const Value shrink = -turn.sin * turn.sin / (1 + turn.cos);
    turn_rows(state.factor, block, systems.weights, shrink, turn.sin * inverse_or_zero(miss),
              context.scratch);
    context.record(size > 0);
  }

 private:
  /// The greedy angle atan(|e| / |w|) fits the sample exactly. The other rules take η |e| |w|, with
  /// η divided by the sample's number if diminishing, but never go past the greedy angle.
  SNIPE_INLINE Direction<Value> angle(Value size, Value miss, Position number) const {
    const Options& options = context.options;
    const Value per_length = inverse_or_zero(sqrt(mul_add(size, size, miss * miss)));
    const Direction<Value> greedy{size * per_length, miss * per_length};
    if (options.step_rule == StepRule::greedy) return greedy;
    const double eta = options.step_rule == StepRule::constant
                           ? options.step
                           : options.step / static_cast<double>(number);
    const Value unit = data_unit(context.state);
    const Direction<Value> wanted =
        direction(min(all<Value>(eta) * (size * unit) * (miss * unit), all<Value>(pi / 2)));
    const Mask<Value> shorter = wanted.sin < greedy.sin;
    const Value cos = sqrt(max(mul_add(-wanted.sin, wanted.sin, Value(1)), 0));
    return {select(shorter, cos, greedy.cos), select(shorter, wanted.sin, greedy.sin)};
  }
};

}  // namespace snipe::SNIPE_TARGET
