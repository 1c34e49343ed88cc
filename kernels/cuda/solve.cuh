// Stages 1 and 2 for a team: the Gram systems of all samples at once, and then a member for each.
#pragma once

#include "common/solve.hpp"
#include "cuda/window.cuh"

namespace snipe::SNIPE_TARGET {

/// Rows `From` and on of each G's lower triangle and of each c, as many at a time as fit in the
/// registers. An item of work is a sample.
template <int From, int Rank, class Value>
SNIPE_INLINE void gram_bands(Matrix<Value> grams, KnownColumns<Value, Rank> rhs,
                             KnownColumns<Value, Rank> factor, TeamBlock<Value> block) {
  constexpr auto start = [](int row) { return row * (row + 3) / 2 - From * (From + 3) / 2; };
  constexpr int to = [=] {
    int row = From + 1;
    while (row < Rank && (start(row + 1) + row) < (Limits<Value>::single ? 58 : 42)) ++row;
    return row;
  }();
  constexpr int size = start(to);
  Team::sums<Value, size>(  // Each member of a sample adds many shuffles, so there are fewer.
      block.size, block.length() / 3,
      [&](Index j, Team::Share share, Value(&sum)[size]) SNIPE_INLINE_LAMBDA {
        block[j].each(
            [&](auto entry) SNIPE_INLINE_LAMBDA {
              const auto row = held(factor, entry.feature, j);
              const Value y = entry.work;
              SNIPE_UNROLLED_FOR (int a = From; a < to; ++a) {
                Value* const own = sum + start(a);
                SNIPE_UNROLLED_FOR (int b = 0; b <= a; ++b)
                  own[b] = mul_add(row[a], row[b], own[b]);
                own[a + 1] = mul_add(row[a], y, own[a + 1]);
              }
            },
            share);
      },
      [&](Index j, const Value(&sum)[size]) SNIPE_INLINE_LAMBDA {
        Value* const gram = grams.row(j).data;
        SNIPE_UNROLLED_FOR (int a = From; a < to; ++a) {
          const Index row = HeldRow<Value, Rank>::column(a, j);
          SNIPE_UNROLLED_FOR (int b = 0; b <= a; ++b) {
            const Index col = HeldRow<Value, Rank>::column(b, j);
            gram[max(row, col) * Rank + min(row, col)] = sum[start(a) + b];
          }
          rhs(j, row) = sum[start(a) + a + 1];
        }
      });
  if constexpr (to < Rank) gram_bands<to>(grams, rhs, factor, block);
}

/// The same for any rank. An item of work is a few neighbouring entries in one row of one G, with
/// that row's entry of c.
template <class Value>
SNIPE_INLINE void gram_strips(Matrix<Value> grams, Matrix<Value> rhs, Matrix<Value> factor,
                              TeamBlock<Value> block) {
  constexpr Index width = cuda::exchange_width - 1;
  const Index r = factor.cols;
  const Index last = (r - 1) / width;
  const Index strips = (last + 1) * (2 * r - last * width) / 2;  // of one lower triangle
  struct Strip {
    Index j, row, col;
  };
  const auto strip_of = [=](Index item) SNIPE_INLINE_LAMBDA {
    Strip strip{item / strips, item % strips, 0};
    for (; strip.row >= r; strip.col += width) strip.row -= r - strip.col - width;
    return strip;
  };
  Team::sums<Value, width + 1>(
      block.size * strips, block.length(),
      [&](Index item, Team::Share share, Value(&sum)[width + 1]) SNIPE_INLINE_LAMBDA {
        const auto [j, a, col] = strip_of(item);
        block[j].each(
            [&, a = a, col = col](auto entry) SNIPE_INLINE_LAMBDA {
              const Value* const row = factor.row(entry.feature).data;
              SNIPE_UNROLLED_FOR (int k = 0; k < width; ++k) {
                if (col + k <= a) sum[k] = mul_add(row[a], row[col + k], sum[k]);
              }
              sum[width] = mul_add(row[a], entry.work, sum[width]);
            },
            share);
      },
      [&](Index item, const Value(&sum)[width + 1]) SNIPE_INLINE_LAMBDA {
        const auto [j, a, col] = strip_of(item);
        SNIPE_UNROLLED_FOR (int k = 0; k < width; ++k) {
          if (col + k <= a) grams(j, a * r + col + k) = sum[k];
        }
        if (col == 0) rhs(j, a) = sum[width];
      });
}

template <class Value>
SNIPE_KERNEL void form_any_grams(Matrix<Value> grams, Matrix<Value> rhs, Matrix<Value> factor,
                                 TeamBlock<Value> block) {
  where_they_lie([&](auto... views) SNIPE_INLINE_LAMBDA { gram_strips(views..., block); }, grams,
                 rhs, factor);
}

/// Row j of `grams` gets the lower triangle of ŜᵀP_ωŜ of sample j, and that of `rhs` Ŝᵀy.
template <class Value>
SNIPE_KERNEL void form_grams(Matrix<Value> grams, Matrix<Value> rhs, Matrix<Value> factor,
                             TeamBlock<Value> block) {
  const auto by_bands = [&](auto... views)
                            SNIPE_INLINE_LAMBDA { gram_bands<0>(near(grams), views..., block); };
  if (!(are_near(grams) && if_known_columns(by_bands, rhs, factor)))
    form_any_grams(grams, rhs, factor, block);
}

/// One thread's check of the weights w that a factorisation gave. If they are sound, c - G w is λ w
/// to rounding. If not, NaN marks them for `solve_marked`. Returns whether they are.
template <class Value, class Rank>
SNIPE_INLINE bool check_weights(Value* w, Value* gradient, Rank r, Value ridge, bool suspect) {
  Value squares = 0;
  SNIPE_SIZED_FOR (r, Index k = 0; k < r; ++k) {
    squares = mul_add(w[k], w[k], squares);
    gradient[k] = ridge * w[k];
  }
  const bool is_sound = !suspect && is_finite(squares);
  if (!is_sound) w[0] = missing<Value>();
  return is_sound;
}

/// The whole team solves each marked sample again, with the pseudo-inverse if need be.
template <class Value>
SNIPE_KERNEL void solve_marked(TeamBlock<Value> block, const Systems<Value>& systems,
                               Arena<Value> spare) {
  const Index r = systems.factor.cols;
  const Matrix<Value> gram = spare.matrix(1, r * r);
  const Matrix<Value> rhs = spare.matrix(1, r);
  SNIPE_FOR (Index j = 0; j < block.size; ++j) {
    if (is_present(systems.weights(j, 0))) continue;
    form_any_grams(gram, rhs, systems.factor, block.part(j, 1));
    mirror(gram.square(0, r));
    solve_grams(systems, j, gram.square(0, r), rhs, spare);
  }
}

/// Room for the Gram matrices of a block. With an odd step, members' matrices start in different
/// banks of shared memory.
template <class Value>
SNIPE_INLINE Matrix<Value> carve_grams(Index samples, Index r, Arena<Value>& spare) {
  return spare.matrix(samples, (r * r) | 1).left(r * r);
}

/// A member for each sample. Returns whether all weights are sound.
template <class Value>
SNIPE_KERNEL bool solve_by_ldl(Matrix<Value> grams, const Systems<Value>& systems) {
  const bool regular = systems.regular();
  const Value ridge = *systems.ridge;
  const auto raised = systems.raising();
  bool has_marks = false;
  const auto solve_all = [&](auto first, Matrix<Value> weights, Matrix<Value> gradient,
                             Matrix<Value> inverses) SNIPE_INLINE_LAMBDA {
    const auto r = first.rows;
    Team::each(grams.rows, [&](Index j) SNIPE_INLINE_LAMBDA {
      const Vector<Value> w{weights.row(j).data, r, 1};
      auto a = first;
      a.data += j * grams.row_step;
      Value size = 0;
      SNIPE_SIZED_FOR (r, Index k = 0; k < r; ++k) size += a(k, k) = raised(a(k, k));
      const Value smallest_pivot = ldlt::factor<Solo>(a);
      ldlt::solve(a, w);
      if (regular) ldlt::invert<Solo>(Matrix<Value>{inverses.row(j).data, r, r, r, 1}, a);
      has_marks |= !check_weights(w.data, gradient.row(j).data, r, ridge,
                                  !regular && is_suspect(smallest_pivot, size));
    });
  };
  with_known_side(solve_all, grams.square(0, systems.factor.cols), systems.weights,
                  systems.gradient, regular ? systems.inverses : systems.gradient);
  return !Team::reduce(has_marks, Either{});
}

template <class Value>
SNIPE_INLINE bool try_ldl(TeamBlock<Value> block, const Systems<Value>& systems,
                          Arena<Value> spare) {
  const Matrix<Value> grams = carve_grams(block.size, systems.factor.cols, spare);
  form_grams(grams, systems.weights, systems.factor, block);
  return solve_by_ldl(grams, systems);
}

template <class Value>
SNIPE_INLINE void solve_block(TeamBlock<Value> block, const Systems<Value>& systems,
                              Arena<Value> spare) {
  if (!try_ldl(block, systems, spare)) solve_marked(block, systems, spare);
}

/// Without the pseudo-inverse, a kernel needs far fewer registers.
template <class Value>
SNIPE_INLINE void solve_block(TeamBlock<Value> block, const RegularSystems<Value>& systems,
                              Arena<Value> spare) {
  if (try_ldl(block, systems, spare)) return;
  Team::each(block.size, [&](Index j) {
    const Vector<Value> w = systems.weights.row(j);
    SNIPE_FOR (Index k = is_present(w[0]) ? w.size : 0; k < w.size; ++k) w[k] = 0;
  });
}

}  // namespace snipe::SNIPE_TARGET
