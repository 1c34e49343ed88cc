// A layout of the CPU. Each of a few trackers walks its own observed entries; then the lanes of a
// pack do the small dense algebra of all, from EᵀE to the verdict.
#pragma once

#include "methods/snipe/verdict.hpp"

namespace snipe::SNIPE_TARGET {

template <class Method, class T>
class AlgorithmOneInLockstep {
  using Wide = typename Widest<T>::Type;
  using Packed = SNIPE_TARGET::Block<Wide>;
  using Own = typename Method::template Step<SNIPE_TARGET::Block<T>>;

 public:
  using Block = typename Own::Block;
  static constexpr int most = lanes<Wide>;
  /// The pack needs no room for features.
  static constexpr Slice no_features{};

  /// The trackers take turns at one scratch, which then stays in cache. The pack, whose footprint
  /// is `sizes`, comes first in it.
  SNIPE_INLINE AlgorithmOneInLockstep(Context<Block>* const* trackers, int count, Footprint sizes)
      : trackers_(trackers), count_(count), packed_(carve(*trackers[0], sizes)) {
    for (int k = 1; k < count; ++k) {
      trackers[k]->scratch = trackers[0]->scratch;
      trackers[k]->table = trackers[0]->table;
    }
  }

  SNIPE_KERNEL void step() const {
    const typename Method::template Step<Packed> together(packed_.context);
    const Index b = together.block.size;
    const Index r = packed_.context.options.rank;
    const Index averages = State<T>::scalars + r * r;  // the first fields, up to the moment
    Arena<Wide> spare = together.context.scratch;
    const Matrix<Wide> cross = spare.matrix(b, b);
    for (int k = 0; k < count_; ++k) {
      const Own own(*trackers_[k]);
      run_stages<Stage::prepare, Stage::fill>(own);
      const Matrix<T> own_cross = Arena<T>(own.context.scratch).matrix(b, b);
      cross_products(own_cross, own.block, own.context.table);
      for (int which = k; which < (k + 1 < count_ ? k + 1 : most); ++which) {  // idle lanes too
        into_lane(packed_.state.started, which, own.context.state.started, averages);
        into_lane(together.systems.weights.data, which, own.systems.weights.data, b * r);
        into_lane(together.systems.gradient.data, which, own.systems.gradient.data, b * r);
        into_lane(together.residual.values, which, own.residual.values, Residual<T>::size);
        into_lane(cross.data, which, own_cross.data, b * b);
      }
    }
    together.decompose(cross, spare);
    const Verdict<Wide> verdict = together.judge_and_remember(spare);
    for (int k = 0; k < count_; ++k) {
      const Own own(*trackers_[k]);
      const BasisUpdate<T>& update = own.leading.update;
      out_of_lane(own.context.state.started, packed_.state.started, k, averages);
      out_of_lane(update.within.data, together.leading.update.within.data, k, r * r);
      out_of_lane(update.across.data, together.leading.update.across.data, k, b * r);
      own.basis.update(own.context, own.block, own.systems, update,
                       {lane(verdict.accepted, k), lane(verdict.usable, k),
                        lane(verdict.full_rank, k), lane(verdict.condition, k)});
    }
  }

 private:
  SNIPE_INLINE static Views<Packed> carve(Context<Block>& first, Footprint sizes) {
    Arena<Wide> wide = widened<Wide>(first.scratch);
    first.scratch.take(most * (sizes.state + sizes.scratch + 1));
    Group group{wide.take(sizes.state), nullptr, nullptr, wide.take(sizes.scratch), nullptr, 0, 0};
    group.scratch_size = sizes.scratch;
    group.slice = &no_features;
    return {first.options, first.clock, first.state.facts, group};
  }

  Context<Block>* const* trackers_;
  int count_;
  Views<Packed> packed_;
};

}  // namespace snipe::SNIPE_TARGET
