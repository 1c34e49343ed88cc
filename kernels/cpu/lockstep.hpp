// The third layout, for Algorithm 1. Each of a few trackers walks its own observed entries; then
// the lanes of a pack do the small dense algebra of all, from EᵀE to the verdict.
#pragma once

#include "cpu/pack.hpp"
#include "methods/methods.hpp"

namespace snipe::SNIPE_TARGET {

template <class T>
class Lockstep {
 public:
  using Block = SNIPE_TARGET::Block<T, true>;
  static constexpr int most = lanes<Pack<T>>;

  SNIPE_INLINE static Footprint footprint_of(const Options& options) {
    Footprint sizes = footprint<Block>(options);
    sizes.scratch += most * (packed_size(options) + 1);
    return sizes;
  }

  /// The trackers take turns at one scratch, which then stays in cache.
  SNIPE_INLINE Lockstep(Context<Block>* const* trackers, int count)
      : trackers_(trackers),
        count_(count),
        options_(of_one_feature(trackers[0]->options)),
        packed_(carve(options_, trackers[0]->scratch)) {
    options_.features = trackers[0]->options.features;
    for (int k = 1; k < count; ++k) {
      trackers[k]->scratch = trackers[0]->scratch;
      trackers[k]->table = trackers[0]->table;
    }
  }

  SNIPE_KERNEL void step(const Clock& clock) const {
    if (in_power_phase(options_, clock)) {
      for (int k = 0; k < count_; ++k) Power<Block>(*trackers_[k]).step(clock);
      return;
    }
    const Index size = block_size(options_, clock);
    Snipe<Packed> together(packed_.context, clock, size);
    together.take_shortcuts();
    Arena<Pack<T>> spare = together.context.scratch;
    const Matrix<Pack<T>> cross = spare.matrix(size, size);
    const Index averages = State<T>::scalars + options_.rank * options_.rank;
    for (int k = 0; k < count_; ++k) {
      Snipe<Block> own(*trackers_[k], clock, size);
      own.take_shortcuts();
      own.prepare(clock);
      KernelStages::solve(own.block, own.systems, own.solve_scratch);
      own.fill();
      const Matrix<T> own_cross = Arena<T>(own.context.scratch).matrix(size, size);
      cross_products(own_cross, own.block, own.context.table);
      for (int which = k; which < (k + 1 < count_ ? k + 1 : most); ++which) {  // idle lanes too
        into_lane(packed_.state.started, which, own.context.state.started, averages);
        into_lane(together.systems.weights.data, which, own.systems.weights.data,
                  size * options_.rank);
        into_lane(together.systems.gradient.data, which, own.systems.gradient.data,
                  size * options_.rank);
        into_lane(together.residual_squares, which, own.residual_squares, 1);
        into_lane(together.residual_variance, which, own.residual_variance, 1);
        into_lane(cross.data, which, own_cross.data, size * size);
      }
    }
    KernelStages::decompose(together, cross, spare);
    const Verdict<Pack<T>> verdict = together.judge(clock, spare);
    for (int k = 0; k < count_; ++k) {
      Snipe<Block> own(*trackers_[k], clock, size);
      own.take_shortcuts();
      const BasisUpdate<T> update = own.leading().update;
      out_of_lane(own.context.state.started, packed_.state.started, k, averages);
      out_of_lane(update.within.data, verdict.update.within.data, k, options_.rank * options_.rank);
      out_of_lane(update.across.data, verdict.update.across.data, k, size * options_.rank);
      own.carry_out({update, lane(verdict.accepted, k), lane(verdict.usable, k),
                     lane(verdict.full_rank, k), lane(verdict.condition, k)},
                    own.context.scratch);
    }
  }

 private:
  using Packed = SNIPE_TARGET::Block<Pack<T>, false>;

  /// The pack needs no room for features.
  SNIPE_INLINE static Options of_one_feature(Options options) {
    options.features = 1;
    return options;
  }

  SNIPE_INLINE static Index packed_size(const Options& options) {
    const Footprint sizes = footprint<Packed>(of_one_feature(options));
    return sizes.state + sizes.scratch;
  }

  SNIPE_INLINE static Views<Packed> carve(const Options& options, Arena<T>& arena) {
    Arena<Pack<T>> wide = widened<Pack<T>>(arena);
    arena.take(most * (packed_size(options) + 1));
    const Arena<Pack<T>> kept{wide.take(footprint<Packed>(options).state)};
    return {options, Group{}, kept, wide};
  }

  Context<Block>* const* trackers_;
  int count_;
  Options options_;
  Views<Packed> packed_;
};

}  // namespace snipe::SNIPE_TARGET
