// Stages 1 and 2 for each sample of a block.
#pragma once

#include "common/solve.hpp"

namespace snipe::SNIPE_TARGET {

/// From the Gram matrix of the factor to sample j's answers.
template <class Value>
SNIPE_KERNEL void solve_sample(const Systems<Value>& systems, Index j, Matrix<Value> gram,
                               Matrix<Value> rhs, Arena<Value> spare) {
  if (!systems.deferred.empty()) {
    change_basis(gram, systems.deferred, spare);
    multiply_in_place(rhs, systems.deferred, spare);
  }
  solve_gram(systems, j, gram, rhs.row(0), spare);
}

/// The most values that `solve_side_by_side` cuts from its arena, for packs of 16.
SNIPE_INLINE Index side_by_side_scratch(Index r) { return 16 * (8 * r * r + (panel + 8) * r + 2); }

/// For a tracker that runs alone: the lanes of a pack solve its samples instead.
template <class Wide, class Block, class Value>
SNIPE_KERNEL void solve_side_by_side(const Block& block, const Systems<Value>& systems,
                                     Arena<Value> spare) {
  const Index r = systems.factor.cols;
  const Vector<Value> own_rhs = spare.vector(r);
  Arena<Wide> wide = widened<Wide>(spare);
  const Matrix<Wide> gram = wide.matrix(r, r);
  const Matrix<Wide> rhs = wide.matrix(1, r);
  const Systems<Wide> together{{},
                               wide.matrix(systems.deferred.rows, r),
                               wide.take(1),
                               wide.matrix(1, r),
                               wide.matrix(1, r),
                               wide.matrix(systems.regular() ? 1 : 0, r * r)};
  assign(together.deferred, [&](Index a, Index b) { return Wide(systems.deferred(a, b)); });
  *together.ridge = *systems.ridge;

  for (Index first = 0; first < block.size; first += lanes<Wide>) {
    const Index count = min(Index{lanes<Wide>}, block.size - first);
    if (count < lanes<Wide>) {
      reset(gram, 1);
      reset(rhs, 0);
    }
    for (Index k = 0; k < count; ++k) {
      form_gram(lane_of<Value>(gram, k), own_rhs, systems.factor, block[first + k]);
      for (Index a = 0; a < r; ++a) lane_of<Value>(rhs, k)(0, a) = own_rhs[a];
    }
    solve_sample(together, 0, gram, rhs, wide);
    const auto take_out = [&](Matrix<Value> rows, Matrix<Wide> row) {
      assign(rows.part(first, count),
             [&](Index k, Index a) { return lane_of<Value>(row, k)(0, a); });
    };
    take_out(systems.weights, together.weights);
    take_out(systems.gradient, together.gradient);
    if (systems.regular()) take_out(systems.inverses, together.inverses);
  }
}

template <class Block, class Value>
SNIPE_KERNEL void solve_one(const Block& block, const Systems<Value>& systems, Index j,
                            Arena<Value> spare) {
  const Index r = systems.factor.cols;
  const Matrix<Value> gram = spare.matrix(r, r);
  const Matrix<Value> rhs = spare.matrix(1, r);
  form_gram(gram, rhs.row(0), systems.factor, block[j]);
  solve_sample(systems, j, gram, rhs, spare);
}

template <class Value, bool Sparse>
SNIPE_INLINE void solve_block(const Block<Value, Sparse>& block, const Systems<Value>& systems,
                              Arena<Value> spare) {
  using Wide = typename Widest<Value>::Type;
  if constexpr (!std::is_same_v<Wide, Value>) {
    if (block.size > 1) return solve_side_by_side<Wide>(block, systems, spare);
  }
  for (Index j = 0; j < block.size; ++j) solve_one(block, systems, j, spare);
}

}  // namespace snipe::SNIPE_TARGET
