// The state of a sketch, and how an estimate is read from it.
#pragma once

#include "methods/sketch/covariance.hpp"
#include "methods/sketch/evidence.hpp"
#include "methods/sketch/open_rows.hpp"

namespace snipe::SNIPE_TARGET {

template <class Block>
struct SketchFields {
  using Value = typename Block::Value;

  const Context<Block>& whole;  ///< As it was given. A read-out keeps only this.
  Context<Block> context;
  CompleteRows<Value> complete;
  OpenTotals<Value> open_totals;
  Value* awaits_fit;      ///< 1 if there are holes, and rows have come since the latest fit.
  Value* modelled_share;  ///< Of the weight, at that fit.
  Evidence<Value> past;
  ModelledRows<Value> modelled;
  OpenRows<Value> open;

  SNIPE_INLINE explicit SketchFields(const Context<Block>& shared)
      : whole(shared),
        context(shared),
        complete(shared.options, shared.state, context.kept),
        open_totals(shared.options, context.kept),
        awaits_fit(context.kept.scalar("awaits_fit")),
        modelled_share(context.kept.scalar("modelled_share")),
        past(shared.options, context.kept),
        modelled(shared.options, context.kept),
        open(shared.options, shared.state.features, open_totals, context.kept, context.scratch) {}

  SNIPE_INLINE Matrix<Value> span(Arena<Value>& spare) const requires Scalar<Value> {
    const Matrix<Value> basis = spare.matrix(context.state.features.count, context.options.rank);
    if (*context.state.age > 0) find_axes(whole, covariance(), basis.data, nullptr, spare);
    return basis;
  }

  SNIPE_INLINE void read_out(const Axes<Value>& axes, Arena<Value> spare) const {
    if (*context.state.age == 0) return principal_axes(context, axes, {}, spare);
    set(*axes.total, covariance().total());
    find_axes(whole, covariance(), axes.basis.data, axes.variances.data, spare);
  }

  SNIPE_INLINE Covariance<Value> covariance() const {
    return {context.state, complete, modelled, *modelled_share};
  }
};

}  // namespace snipe::SNIPE_TARGET
