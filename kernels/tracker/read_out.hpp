// From a tracker's state to its principal axes, on the host or on a GPU.
#pragma once

#include "tracker/projection.hpp"

namespace snipe::SNIPE_TARGET {

template <class Value>
struct Axes {
  Matrix<Value> basis;      ///< features × r
  Vector<Value> variances;  ///< Along each column.
  Value* total;             ///< Of a model of the whole stream: the variance of all features.
};

/// The scratch of `principal_axes`, for a lone thread.
SNIPE_INLINE Position axes_scratch(Position r) { return r * (5 * r + panel + 1); }

/// The eigenvectors and eigenvalues of A M Aᵀ, in no order, for the moment M and A = factor ×
/// right. `right` may be empty. With A = Q T, they come from T M Tᵀ.
template <class Block, class Value>
SNIPE_KERNEL void principal_axes(const Context<Block>& context, const Axes<Value>& axes,
                                 const Matrix<Value>& right, Arena<Value> spare) {
  const State<Value>& state = context.state;
  const Index r = axes.basis.cols;
  copy(axes.basis, state.factor.left(r));
  complete_basis(context, axes.basis, true, spare);
  const Matrix<Value> t = spare.matrix(r, r);
  const Matrix<Value> small = spare.matrix(r, r);
  const Matrix<Value> vectors = spare.matrix(r, r);
  tall_product(state.features, t, axes.basis, state.factor.left(r));
  if (!right.empty()) multiply_in_place(t, right, spare);
  // The second round starts from graded rows, which keep the digits of the small variances.
  SNIPE_FOR (int round = 0; round < 2; ++round) {
    *state.started > 0 && !state.moment.empty() ? copy(small, state.moment) : reset(small, 1);
    change_basis(small, t.t(), spare);
    if (round > 0) break;
    eigen_of(small, axes.variances, vectors, spare);
    multiply_in_place(t.t(), vectors.t(), spare);
  }
  constexpr double epsilon = Limits<Value>::epsilon;
  eigen_by_jacobi(small, vectors, all<Value>(epsilon * epsilon), true, spare);
  Team::each(r, [&](Index k) { axes.variances[k] = abs(small(k, k)); });
  copy(small, vectors.t());
  multiply_in_place(axes.basis, small, spare);
}

/// Puts the strongest axis first, and makes the largest entry of each positive.
template <class Value>
SNIPE_KERNEL void order_axes(Features features, const Axes<Value>& axes) {
  const Matrix<Value>& basis = axes.basis;
  sort_largest(axes.variances, basis.t(), basis.cols);
  SNIPE_FOR (Index k = 0; k < basis.cols; ++k) {
    const Value above = largest_over_features(features, [&](Index i) { return basis(i, k); });
    const Value below = largest_over_features(features, [&](Index i) { return -basis(i, k); });
    if (below > above) scale(basis.columns(k, 1), -1);
  }
}

/// The axes of a tracker. A Step whose model is more than the factor and the moment has its own
/// `read_out(axes, spare)`, which need not order them.
template <class Step, class Value>
SNIPE_INLINE void read_out(const Step& step, const Axes<Value>& axes, Arena<Value> spare) {
  if constexpr (requires { &Step::read_out; }) {
    step.read_out(axes, spare);
  } else {
    principal_axes(step.context, axes, {}, spare);
  }
  order_axes(step.context.state.features, axes);
}

/// Columns that span a tracker's estimate, which is all that a trial measures. They are the
/// factor's, unless the Step has `span(spare)`.
template <class Step, class Value>
SNIPE_INLINE Matrix<Value> span_of(const Step& step, Arena<Value>& spare) {
  if constexpr (requires { &Step::span; }) {
    return step.span(spare);
  } else {
    return step.context.state.factor.left(step.context.options.rank);
  }
}

}  // namespace snipe::SNIPE_TARGET
