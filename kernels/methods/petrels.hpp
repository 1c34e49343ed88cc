// PETRELS (Chi, Eldar and Calderbank, 2013): discounted recursive least squares for each feature's
// row of the factor.
#pragma once

#include "tracker/method.hpp"

namespace snipe::SNIPE_TARGET {

struct Petrels : MethodDefaults {
  static constexpr Method id = Method::petrels;
  static constexpr const char* name = "petrels";
  static constexpr const char* own_options = "discount";

  SNIPE_INLINE static Needs needs(const Options& options, Position rows, Position members) {
    Needs needs = MethodDefaults::needs(options, rows, members);
    needs.pack_cost = 0.3 + 0.07 * static_cast<double>(options.rank);
    needs.faster = needs.fast + members * options.rank;
    return needs;
  }

  template <class Block>
  struct Step;
};

template <class Block>
struct Petrels::Step {
  using Value = typename Block::Value;

  Context<Block> context;
  Matrix<Value> precisions;  ///< Row i is feature i's r × r matrix P, as last used.
  Vector<Value> growth;      ///< The discounts that each P has missed since.
  Systems<Value> systems;

  SNIPE_INLINE explicit Step(const Context<Block>& shared)
      : context(shared),
        precisions(context.kept.rows("precisions", shared.options.rank * shared.options.rank)),
        growth(context.kept.column("growth")),
        systems(carve_systems(context, 1)) {}

  SNIPE_KERNEL void step() const {
    const State<Value>& state = context.state;
    const Block block = context.latest(1);
    seed_at_random(context);
    observe(context, block, context.scratch);
    set(*systems.ridge, 0);
    solve_block(block, systems, context.scratch);
    const Value believed = believed_share<false>(context, block, systems.weights);
    const Misfit<Value> misfit = take_residual(block, systems, context.scratch);
    const Vector<Value> w = systems.weights.row(0);
    const Mask<Value> used = dot(w, w) > 0;
    // The factor's coordinates drift, and the moment is right only in those that it was taken in.
    remember_sample(context, w, believed, misfit, used,
                    all<Value>(1 - (1 - context.options.discount) / 24));

    // P starts at 100 I in the data's units, as far as the precision can bear it.
    const Value initial = min(max(100 * data_unit(state) * data_unit(state), 1), all<Value>(1e3));
    const Vector<Value> pushed = Arena<Value>(context.scratch).own_matrix(1, w.size).row(0);
    each_entry(block, [&](auto entry) {
      const Mask<Value> seen = used && entry.seen();
      if (any(seen)) update_feature(entry.feature, entry.work, initial, seen, pushed);
    });
    const Value undiscount = select(used, all<Value>(reciprocal(context.options.discount)), 1);
    transform(growth, [=]<class Wide>(Wide missed) SNIPE_INLINE_LAMBDA {
      return min(max(missed, 1) * Wide(undiscount), all<Wide>(most_precision));
    });
    context.record(used);
  }

 private:
  /// P grows without bound while its feature goes unseen; this stops it short of overflow, and of
  /// the size at which the update below would cancel to nothing.
  static constexpr double most_precision = Limits<Value>::single ? 1e4 : 1e10;

  /// One thread's work. `room` is for P w.
  SNIPE_KERNEL void update_feature(Index i, Value residual, Value initial, Mask<Value> seen,
                                   Vector<Value> room) const {
    const Value discount = all<Value>(context.options.discount);
    const Value missed = max(growth[i], 1);
    growth[i] = select(seen, Value(1), growth[i]);
    const auto update = [&](auto p, Vector<Value> w, Vector<Value> loadings) SNIPE_INLINE_LAMBDA {
      OwnVector<Value, decltype(p.rows)> own;
      const auto pushed = own.or_else(room);
      const auto each_run_of = [&](auto body) SNIPE_INLINE_LAMBDA { in_runs<Tiling<Value>::run>(p.rows, body); };
      each_run_of([&](Index k, auto width) SNIPE_INLINE_LAMBDA {  // P is symmetric.
        auto sum = Tile<Value, width.size>::zero();
        SNIPE_SIZED_FOR (p.rows, Index a = 0; a < p.rows; ++a) sum.add(w[a], p.row(a).load(k, width));
        pushed.store(k, sum);
      });
      Value square = dot(pushed, w);
      const Mask<Value> restart = seen && !(square > 0);  // new, or spoilt by rounding
      if (any(restart)) {
        reset<Solo>(Matrix<Value>(p), initial, !restart);
        SNIPE_SIZED_FOR (p.rows, Index a = 0; a < p.rows; ++a)
          pushed[a] = select(restart, initial * w[a], pushed[a]);
        square = dot(pushed, w);
      }
      Value size = 0;
      SNIPE_SIZED_FOR (p.rows, Index a = 0; a < p.rows; ++a) size += p(a, a);
      const Value grow =
          select(seen, min(missed, all<Value>(most_precision) * inverse_or_zero(size)), 1);
      const Value rate = select(seen, 1 / mul_add(grow, square, discount), 0);
      each_run_of([&](Index k, auto width) SNIPE_INLINE_LAMBDA {
        pushed.store(k, pushed.load(k, width).times(grow));
      });
      each_run_of([&](Index k, auto width) SNIPE_INLINE_LAMBDA {
        auto right = pushed.load(k, width);
        SNIPE_SIZED_FOR (p.rows, Index a = 0; a < p.rows; ++a) {
          auto entries = p.row(a).load(k, width).times(grow);
          entries.add(-rate, right.times(pushed[a]));
          p.row(a).store(k, entries);
        }
        auto moved = loadings.load(k, width);
        moved.add(residual * rate, right);
        loadings.store(k, moved);
      });
    };
    const Vector<Value> w = systems.weights.row(0);
    with_known_side(update, precisions.square(i, w.size), Vector<Value>{w.data, w.size, 1},
                    Vector<Value>{context.state.factor.row(i).data, w.size, 1});
  }
};

}  // namespace snipe::SNIPE_TARGET
