// Stages 1 and 2 for each sample of a block.
#pragma once

#include "common/complement.hpp"
#include "common/fill.hpp"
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

/// The most values that kernels/cpu/sparse_solve.hpp cuts from its arena, for packs of 16.
SNIPE_INLINE Index side_by_side_scratch(Index n, Index r) {
  return 16 * (9 * r * r + (panel + 26) * r + 18) + r * r + n;
}

/// Walks the samples in turn. kernels/cpu/sparse_solve.hpp has another way.
template <class Value, bool Sparse>
SNIPE_KERNEL void solve_in_turn(const Block<Value, Sparse>& block, const Systems<Value>& systems,
                                Arena<Value> spare) {
  const Matrix<Value> factor = systems.factor;
  const Matrix<Value> gram = spare.matrix(factor.cols, factor.cols);
  const Matrix<Value> rhs = spare.matrix(1, factor.cols);
  Complement<Value> complement(factor, Sparse ? 0 : block.size, spare);
  for (Index j = 0; j < block.size; ++j) {
    if (!complement.pays()) {
      form_gram(gram, rhs.row(0), factor, block[j]);
    } else if constexpr (!Sparse) {
      complement.form(
          gram, complement.suits(energy_of(block.part(j, 1)).entries), [&](Mask<Value> lanes) {
            any(lanes) ? form_gram(gram, rhs.row(0), factor, Flipped<Value>{block[j], lanes})
                       : form_gram(gram, rhs.row(0), factor, block[j]);
          });
    }
    solve_sample(systems, j, gram, rhs, spare);
  }
}

template <class Value, bool Sparse>
SNIPE_INLINE void solve_block(const Block<Value, Sparse>& block, const Systems<Value>& systems,
                              Arena<Value> spare) {
  solve_in_turn(block, systems, spare);
}

}  // namespace snipe::SNIPE_TARGET
