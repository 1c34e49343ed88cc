// Algorithm 1 for a lone thread. It keeps Ŝ as a product, and finds the leading subspace without
// an SVD where it can. The results differ from the plain step's by rounding.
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

  LeadingSubspace<Value> leading;

  SNIPE_INLINE explicit WithShortcuts(const Context<typename Plain::Block>& shared)
      : Plain(shared), leading(block.size, shared.options.rank, context.scratch) {
    systems.deferred = this->basis.deferred;
  }

  SNIPE_INLINE void step() const { run_stages(*this); }

  SNIPE_INLINE void decompose() const {
    Arena<Value> spare = context.scratch;
    const Matrix<Value> cross = spare.matrix(block.size, block.size);
    cross_products(cross, block, context.table);
    decompose(cross, spare);
  }

  /// From EᵀE on. The reject rule reads singular values, and scaling needs Ŝ in their order.
  SNIPE_INLINE void decompose(Matrix<Value> cross, Arena<Value> spare) const {
    const Options& o = context.options;
    *leading.condition = 0;
    if (o.sigma_min == 0 && o.tau == 0 && o.ridge == 0 && !o.scale)
      leading.find(systems.weights, systems.gradient, cross, spare);
    if (any(!leading.found())) block_svd(block, this->filled, context.table, spare, cross);
  }

  SNIPE_INLINE void accept() const {
    Arena<Value> spare = context.scratch;
    const Verdict<Value> verdict = judge_and_remember(spare);
    this->basis.update(context, block, systems, verdict, spare);
  }

  /// The half of `accept` that reads no matrix with a row for each feature.
  SNIPE_KERNEL Verdict<Value> judge_and_remember(Arena<Value>& spare) const {
    const Mask<Value> found = leading.found();
    Verdict<Value> verdict{leading.update, found, found, found, *leading.condition};
    if (any(!found)) {
      const Verdict<Value> by_svd = this->judge(spare);
      copy_lanes(verdict.update.within, by_svd.update.within, !found);
      copy_lanes(verdict.update.across, by_svd.update.across, !found);
      verdict = {verdict.update, found || by_svd.accepted, found || by_svd.usable,
                 found || by_svd.full_rank, select(found, verdict.condition, by_svd.condition)};
      const SingularValues<Value> sigma = this->sigma();
      assign(leading.variances, [&](Index i, Index k) {
        return select(found, leading.variances(i, k), sigma.variance(i, k));
      });
      *leading.rest = select(found, *leading.rest, sigma.discarded(context.options.rank));
    }
    remember_block(*this, verdict, FoundVariances{leading}, spare);
    return verdict;
  }

 private:
  struct FoundVariances {
    const LeadingSubspace<Value>& leading;

    SNIPE_INLINE Value variance(Index i, Index k) const { return leading.variances(i, k); }
    SNIPE_INLINE Value discarded(Index /*r*/) const { return *leading.rest; }
  };
};

}  // namespace snipe::SNIPE_TARGET
