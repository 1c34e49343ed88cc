// Algorithm 1 as it runs. It finds the leading subspace without an SVD where it can, and a lone
// thread keeps Ŝ as a product. The results differ from the paper's by rounding.
#pragma once

#include "methods/snipe/basis.hpp"
#include "methods/snipe/leading_subspace.hpp"
#include "methods/snipe/variances.hpp"

namespace snipe::SNIPE_TARGET {

template <class Plain>
struct WithShortcuts : Plain {
  using Value = typename Plain::Value;
  using Plain::block;
  using Plain::context;
  using Plain::systems;

  Arena<Value> square_scratch;  ///< It overlaps `leading`.
  LeadingSubspace<Value> leading;

  SNIPE_INLINE explicit WithShortcuts(const Context<typename Plain::Block>& shared)
      : Plain(shared),
        square_scratch(context.scratch),
        leading(block.size, shared.options.rank, context.scratch) {
    if (Team::alone) systems.deferred = this->basis.deferred;
  }

  SNIPE_INLINE void step() const { run_stages(*this); }

  SNIPE_INLINE void decompose() const {
    if constexpr (Team::alone) {
      Arena<Value> spare = context.scratch;
      const Matrix<Value> cross = spare.matrix(block.size, block.size);
      cross_products(cross, block, context.table);
      *leading.condition = 0;
      if (!needs_svd() && context.options.ridge == 0 && block.size >= context.options.rank)
        leading.find(systems.weights, systems.gradient, cross, spare);
      if (any(!leading.found())) block_svd(block, this->filled, context.table, spare, cross);
    } else {
      const Matrix<Value>& cross = this->filled.vectors;
      cross_products(cross, block, square_scratch);
      set(*leading.condition, 0);
      if (!needs_svd()) leading.purify(systems, cross, context.scratch);
      if (leading.found()) return;
      square_of_filled(cross, this->filled, cross, context.scratch);
      svd_of_square(block, this->filled, context.scratch);
    }
  }

  /// A team's `decompose`, up to where a library takes over.
  SNIPE_INLINE void square() const {
    form_square(block, this->filled, square_scratch);
    set(*leading.condition, 0);
  }

  SNIPE_INLINE void accept() const {
    const Mask<Value> found = leading.found();
    Verdict<Value> verdict{found, found, found, *leading.condition};
    if (any(!found)) {
      Verdict<Value> by_svd;
      take_from_svd(by_svd, context.scratch);
      verdict = {found || by_svd.accepted, found || by_svd.usable, found || by_svd.full_rank,
                 select(found, verdict.condition, by_svd.condition)};
    }
    remember_block(*this, verdict.accepted, context.scratch);
    this->basis.update(context, block, systems, leading.update, verdict);
  }

 private:
  /// Sets `leading` in the lanes where it was not found.
  SNIPE_KERNEL void take_from_svd(Verdict<Value>& verdict, Arena<Value> spare) const {
    const Mask<Value> found = leading.found();
    BasisUpdate<Value> update;
    verdict = this->judge(update, spare);
    copy_lanes(leading.update.within, update.within, !found);
    copy_lanes(leading.update.across, update.across, !found);
    const SingularValues<Value> sigma = this->sigma();
    assign(leading.variances, [&](Index i, Index k) {
      return select(found, leading.variances(i, k), sigma.variance(i, k));
    });
    set(*leading.rest, select(found, *leading.rest, sigma.discarded(context.options.rank)));
  }

  /// The reject rule reads singular values, and scaling needs Ŝ in their order.
  SNIPE_INLINE bool needs_svd() const {
    const Options& o = context.options;
    return o.sigma_min != 0 || o.tau != 0 || o.scale;
  }
};

}  // namespace snipe::SNIPE_TARGET
