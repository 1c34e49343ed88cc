// Stages 1 and 2 for a team: the Gram systems of all samples at once, and then a member for each.
#pragma once

#include "common/solve.hpp"
#include "cuda/window.cuh"

namespace snipe::SNIPE_TARGET {

/// Row j of `grams` gets ŜᵀP_ωŜ of sample j, and that of `rhs` Ŝᵀy. An item of work is a few
/// neighbouring entries in one row of one G, with that row's entry of c.
template <class Value>
SNIPE_KERNEL void form_grams(Matrix<Value> grams, Matrix<Value> rhs, Matrix<Value> factor,
                             TeamBlock<Value> block) {
  constexpr Index width = cuda::exchange_width - 1;
  using Sum = Tile<Value, width + 1>;
  const Index r = factor.cols;
  const Index tiles = (r + width - 1) / width;
  Team::sums(
      block.size * r * tiles, block.length(),
      [&](Index item, Team::Share share) {
        const Index a = item / tiles % r;
        const Index col = item % tiles * width;
        Value sum[width + 1] = {};
        if (col > a) return Sum::zero();
        block[item / tiles / r].each(
            [&](auto entry) SNIPE_INLINE_LAMBDA {
              const Value* const row = factor.row(entry.feature).data;
              SNIPE_UNROLLED_FOR (int k = 0; k < width; ++k)
                sum[k] = mul_add(row[a], row[min(col + k, a)], sum[k]);
              sum[width] = mul_add(row[a], entry.work, sum[width]);
            },
            share);
        return Sum::load(sum, 1);
      },
      [&](Index item, Sum sum) {
        const Index a = item / tiles % r;
        const Index col = item % tiles * width;
        const Matrix<Value> gram = grams.square(item / tiles / r, r);
        SNIPE_UNROLLED_FOR (int k = 0; k < width; ++k) {
          if (col + k <= a) gram(a, col + k) = gram(col + k, a) = sum[k];
        }
        if (col == 0) rhs(item / tiles / r, a) = sum[width];
      });
}

/// One thread's check of the weights that a factorisation gave. If they are sound, c - G w is λ w
/// to rounding. If not, NaN marks them for `solve_marked`.
template <class Value>
SNIPE_INLINE void check_weights(const Systems<Value>& systems, Index j, bool suspect) {
  const Vector<Value> w = systems.weights.row(j);
  SNIPE_FOR (Index k = 0; k < w.size; ++k) systems.gradient(j, k) = *systems.ridge * w[k];
  if (suspect || !is_finite(dot(w, w))) w[0] = missing<Value>();
}

/// The whole team solves each marked sample again, with the pseudo-inverse if need be.
template <class Value>
SNIPE_KERNEL void solve_marked(TeamBlock<Value> block, const Systems<Value>& systems,
                               Arena<Value> spare) {
  const auto is_marked = [&](Index j) { return !is_present(systems.weights(j, 0)); };
  if (!some(block.size, is_marked)) return;
  const Index r = systems.factor.cols;
  const Matrix<Value> gram = spare.matrix(1, r * r);
  const Matrix<Value> rhs = spare.matrix(1, r);
  SNIPE_FOR (Index j = 0; j < block.size; ++j) {
    if (!is_marked(j)) continue;
    form_grams(gram, rhs, systems.factor, block.part(j, 1));
    solve_gram(systems, j, gram.square(0, r), rhs.row(0), spare);
  }
}

/// Room for the Gram matrices of a block. With an odd step, members' matrices start in different
/// banks of shared memory.
template <class Value>
SNIPE_INLINE Matrix<Value> carve_grams(Index samples, Index r, Arena<Value>& spare) {
  return spare.matrix(samples, (r * r) | 1).left(r * r);
}

template <class Value>
SNIPE_KERNEL void solve_by_ldl(TeamBlock<Value> block, const Systems<Value>& systems,
                               Arena<Value> spare) {
  const Index r = systems.factor.cols;
  const Matrix<Value> grams = carve_grams(block.size, r, spare);
  form_grams(grams, systems.weights, systems.factor, block);
  Team::each(block.size, [&](Index j) {
    const Matrix<Value> ldl = grams.square(j, r);
    SNIPE_FOR (Index k = 0; k < r; ++k) ldl(k, k) = systems.raised(ldl(k, k));
    const Value size = trace(ldl);
    const Value smallest_pivot =
        solve_posterior<Solo>(ldl, systems.weights.row(j), systems.inverse(j));
    check_weights(systems, j, !systems.regular() && is_suspect(smallest_pivot, size));
  });
}

template <class Value>
SNIPE_INLINE void solve_block(TeamBlock<Value> block, const Systems<Value>& systems,
                              Arena<Value> spare) {
  solve_by_ldl(block, systems, spare);
  solve_marked(block, systems, spare);
}

/// Without the pseudo-inverse, a kernel needs far fewer registers.
template <class Value>
SNIPE_INLINE void solve_block(TeamBlock<Value> block, const RegularSystems<Value>& systems,
                              Arena<Value> spare) {
  solve_by_ldl(block, systems, spare);
  Team::each(block.size, [&](Index j) {
    const Vector<Value> w = systems.weights.row(j);
    SNIPE_FOR (Index k = is_present(w[0]) ? w.size : 0; k < w.size; ++k) w[k] = 0;
  });
}

}  // namespace snipe::SNIPE_TARGET
