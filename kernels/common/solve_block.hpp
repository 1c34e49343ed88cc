// Stages 1 and 2 for each sample of a block.
#pragma once

#include "common/complement.hpp"
#include "common/fill.hpp"
#include "common/solve.hpp"

namespace snipe::SNIPE_TARGET {

/// Systems that a CPU solves at a time: as many as stay in cache.
SNIPE_INLINE Index solved_together(Index r) { return min(max(256 / (r * r), 1), 16); }

/// From the Gram matrices of the factor, one in each row, to the answers of the samples from
/// `first` on.
template <class Value>
SNIPE_KERNEL void solve_samples(const Systems<Value>& systems, Index first, Matrix<Value> grams,
                                Matrix<Value> rhs, Arena<Value> spare) {
  const Index r = rhs.cols;
  if (!systems.deferred.empty()) {
    for (Index j = 0; j < rhs.rows; ++j) change_basis(grams.square(j, r), systems.deferred, spare);
    multiply_in_place(rhs, systems.deferred, spare);
  }
  with_known_side([&](auto gram)
                      SNIPE_INLINE_LAMBDA { solve_grams(systems, first, gram, rhs, spare); },
                  grams.square(0, r));
}

/// What a CPU's `solve_block` cuts from its arena for its systems after the first.
SNIPE_INLINE Index solving_scratch(Index r) {
  return (solved_together(r) - 1) * (3 * r * r + 3 * r + 1);
}

/// What kernels/cpu/sparse_solve.hpp cuts, for packs of 16.
SNIPE_INLINE Index side_by_side_scratch(Index n, Index r) {
  return 16 * (solving_scratch(r) + 9 * (r + 2) * (r + 2) + (panel + 26) * (r + 2) + 18) + r * r +
         n;
}

/// For a pack, and for one sample. kernels/cpu/sparse_solve.hpp has the rest.
template <class Value>
SNIPE_KERNEL void solve_in_turn(const Block<Value>& block, const Systems<Value>& systems,
                                Arena<Value> spare) {
  const Matrix<Value> factor = systems.factor;
  const Index r = factor.cols;
  const Matrix<Value> grams = spare.matrix(min(block.size, solved_together(r)), r * r);
  const Matrix<Value> rhs = spare.matrix(grams.rows, r);
  Complement<Value> complement(factor, block.size, spare);
  for (Index first = 0; first < block.size; first += grams.rows) {
    const Index count = min(grams.rows, block.size - first);
    for (Index j = 0; j < count; ++j) {
      const Matrix<Value> gram = grams.square(j, r);
      const SparseSample<Value> sample = block[first + j];
      if constexpr (!Scalar<Value>) {
        if (complement.pays()) {
          const Value entries = energy_here(block.part(first + j, 1)).entries;
          complement.form(gram, complement.suits(entries), [&](Mask<Value> lanes) {
            any(lanes)
                ? form_gram(gram, rhs.row(j), factor, Flipped<Value>{sample, factor.rows, lanes})
                : form_gram(gram, rhs.row(j), factor, sample);
          });
          continue;
        }
      }
      form_gram(gram, rhs.row(j), factor, sample);
    }
    solve_samples(systems, first, grams, rhs.top(count), spare);
  }
}

template <class Value>
SNIPE_INLINE void solve_block(const Block<Value>& block, const Systems<Value>& systems,
                              Arena<Value> spare) {
  solve_in_turn(block, systems, spare);
}

}  // namespace snipe::SNIPE_TARGET
