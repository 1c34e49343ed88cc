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
    update_features(block, initial, used);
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

  /// With u = P w, a feature's update is P ← grow · P - rate · u uᵀ.
  struct Gain {
    Value grow;
    Value rate;
  };

  /// A team's members take a feature each. A lone thread finds the gains of several before it uses
  /// any, since each is a long chain of steps.
  SNIPE_INLINE void update_features(const Block& block, Value initial, Mask<Value> used) const {
    Arena<Value> spare = context.scratch;
    const Index r = context.options.rank;
    if constexpr (Team::alone) {
      update_in_turn(block[0], initial, used, spare.matrix(4, r));
    } else {
      const Vector<Value> room = spare.own_matrix(1, r).row(0);
      each_entry(block, [&](auto entry) {
        if (used) update_feature(entry.feature, entry.work, initial, room);
      });
    }
  }

  SNIPE_KERNEL void update_feature(Index i, Value residual, Value initial,
                                   Vector<Value> room) const {
    const auto both = [&](auto p, Vector<Value> w, Vector<Value> loadings) SNIPE_INLINE_LAMBDA {
      OwnVector<Value, decltype(p.rows)> own;
      const auto pushed = own.or_else(room);
      update(p, loadings, pushed, gain_of(p, pushed, w, growth[i], initial, true), residual);
    };
    const Vector<Value> w = systems.weights.row(0);
    with_known_side(both, precisions.square(i, w.size), Vector<Value>{w.data, w.size, 1},
                    Vector<Value>{context.state.factor.row(i).data, w.size, 1});
  }

  SNIPE_KERNEL void update_in_turn(SparseSample<Value> sample, Value initial, Mask<Value> used,
                                   Matrix<Value> room) const {
    const auto in_turn = [&](auto first) SNIPE_INLINE_LAMBDA {
      const auto r = first.rows;
      const auto row = [=](Value* rows, Index i) SNIPE_INLINE_LAMBDA {
        return Vector<Value>{rows + i * r, r, 1};
      };
      const auto p = [=](Index i)
                         SNIPE_INLINE_LAMBDA { return Sized(first.data + i * r * r, r, r); };
      const Vector<Value> w = row(systems.weights.data, 0);
      for (Index start = 0; start < sample.size; start += 4) {
        const SparseSample<Value> few = sample.part(start, 4);
        Gain gains[4];
        for (Index k = 0; k < few.size; ++k) {
          const Index i = few.features[k];
          gains[k] =
              gain_of(p(i), row(room.data, k), w, growth.data[i], initial, used && few[k].seen());
        }
        for (Index k = 0; k < few.size; ++k) {
          const Index i = few.features[k];
          update(p(i), row(context.state.factor.data, i), row(room.data, k), gains[k], few[k].work);
        }
      }
    };
    if (any(used)) with_known_side(in_turn, precisions.square(0, room.cols));
  }

  /// Sets u, as P will be once it has made up the discounts that it has missed.
  template <class Square, class Pushed>
  SNIPE_INLINE Gain gain_of(Square p, Pushed u, Vector<Value> w, Value& missed, Value initial,
                            Mask<Value> seen) const {
    in_runs<Tiling<Value>::run>(p.rows, [&](Index k, auto width) SNIPE_INLINE_LAMBDA {
      auto sum = Tile<Value, width.size>::zero();  // P is symmetric.
      SNIPE_SIZED_FOR (p.rows, Index a = 0; a < p.rows; ++a) sum.add(w[a], p.row(a).load(k, width));
      u.store(k, sum);
    });
    Value square = dot(u, w);
    const Mask<Value> restart = seen && !(square > 0);  // new, or spoilt by rounding
    if (any(restart)) [[unlikely]] {
      reset<Solo>(Matrix<Value>(p), initial, !restart);
      SNIPE_SIZED_FOR (p.rows, Index a = 0; a < p.rows; ++a)
        u[a] = select(restart, initial * w[a], u[a]);
      square = dot(u, w);
    }
    Value size = 0;
    SNIPE_SIZED_FOR (p.rows, Index a = 0; a < p.rows; ++a) size += p(a, a);
    const Value grow =
        select(seen, min(max(missed, 1), all<Value>(most_precision) * inverse_or_zero(size)), 1);
    missed = select(seen, Value(1), missed);
    in_runs<Tiling<Value>::run>(p.rows, [&](Index k, auto width) SNIPE_INLINE_LAMBDA {
      u.store(k, u.load(k, width).times(grow));
    });
    return {grow, select(seen, 1 / mul_add(grow, square, all<Value>(context.options.discount)), 0)};
  }

  template <class Square, class Pushed>
  SNIPE_INLINE static void update(Square p, Vector<Value> loadings, Pushed u, Gain gain,
                                  Value residual) {
    in_runs<Tiling<Value>::run>(p.rows, [&](Index k, auto width) SNIPE_INLINE_LAMBDA {
      auto right = u.load(k, width);
      SNIPE_SIZED_FOR (p.rows, Index a = 0; a < p.rows; ++a) {
        auto entries = p.row(a).load(k, width).times(gain.grow);
        entries.add(-gain.rate, right.times(u[a]));
        p.row(a).store(k, entries);
      }
      auto moved = loadings.load(k, width);
      moved.add(residual * gain.rate, right);
      loadings.store(k, moved);
    });
  }
};

}  // namespace snipe::SNIPE_TARGET
