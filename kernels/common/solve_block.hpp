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

/// Sample j alone.
template <class Block, class Value>
SNIPE_KERNEL void solve_one(const Block& block, const Systems<Value>& systems, Index j,
                            Arena<Value> spare) {
  const Index r = systems.factor.cols;
  const Matrix<Value> gram = spare.matrix(r, r);
  const Matrix<Value> rhs = spare.matrix(1, r);
  form_gram(gram, rhs.row(0), systems.factor, block[j]);
  solve_sample(systems, j, gram, rhs, spare);
}

/// For dense samples. kernels/cpu/sparse_solve.hpp has that for sparse ones.
template <class Value>
SNIPE_KERNEL void solve_block(const Block<Value, false>& block, const Systems<Value>& systems,
                              Arena<Value> spare) {
  const Matrix<Value> factor = systems.factor;
  const Matrix<Value> gram = spare.matrix(factor.cols, factor.cols);
  const Matrix<Value> rhs = spare.matrix(1, factor.cols);
  Complement<Value> complement(factor, block.size, spare);
  for (Index j = 0; j < block.size; ++j) {
    const Value entries = complement.pays() ? energy_here(block.part(j, 1)).entries : Value(0);
    complement.form(gram, complement.suits(entries), [&](Mask<Value> lanes) {
      any(lanes) ? form_gram(gram, rhs.row(0), factor, Flipped<Value>{block[j], lanes})
                 : form_gram(gram, rhs.row(0), factor, block[j]);
    });
    solve_sample(systems, j, gram, rhs, spare);
  }
}

}  // namespace snipe::SNIPE_TARGET
