// Many small regressions at once, each on the entries that its row has. All their Gram matrices are
// one matrix product with the mask. Symmetric matrices are packed: a lower triangle, by rows.
#pragma once

#include "common/feature_sums.hpp"
#include "common/solve.hpp"

namespace snipe::SNIPE_TARGET {

template <class Value>
struct MaskedRows {
  Matrix<Value> values;  ///< 0 in the holes.
  Matrix<Value> seen;    ///< 1, and 0 in the holes.
};

SNIPE_INLINE Index packed_size(Index side) { return side * (side + 1) / 2; }

/// body(a, b, k) for each entry of a lower triangle, where k is its place when packed.
template <class Who = Team, class Body>
SNIPE_INLINE void each_packed(Index side, Body body) {
  Who::split(side, side, [&](Index a, auto share) SNIPE_INLINE_LAMBDA {
    SNIPE_FOR (Index b = share.first; b <= a; b += share.stride) body(a, b, packed_size(a) + b);
  });
}

/// triangle(a, b) = entry(a, b).
template <class Who = Team, class Value, class Entry>
SNIPE_INLINE void pack(Vector<Value> triangle, Index side, Entry entry) {
  each_packed<Who>(
      side, [&](Index a, Index b, Index k) SNIPE_INLINE_LAMBDA { triangle[k] = entry(a, b); });
}

template <class Who = Team, class Value>
SNIPE_INLINE void unpack(Matrix<Value> out, Vector<Value> triangle) {
  each_packed<Who>(out.rows, [&](Index a, Index b, Index k)
                                 SNIPE_INLINE_LAMBDA { out(a, b) = out(b, a) = triangle[k]; });
}

/// xᵀ A x.
template <class Value>
SNIPE_INLINE Value quadratic_form(Vector<Value> triangle, Vector<Value> x) {
  Value sum = 0;
  SNIPE_FOR (Index a = 0, k = 0; a < x.size; ++a) {
    Value row = 0;
    SNIPE_FOR (Index b = 0; b < a; ++b) row = mul_add(triangle[k++], x[b], row);
    sum = mul_add(mul_add(triangle[k++], x[a], row + row), x[a], sum);
  }
  return sum;
}

/// Features whose packed matrices are held at a time.
inline constexpr Index feature_panel = 128;

/// Row j of `grams` is Lᵀ P_j L, and of `rhs` Lᵀ y_j.
template <class Value>
SNIPE_KERNEL void form_masked_grams(Matrix<Value> grams, Matrix<Value> rhs,
                                    const MaskedRows<Value>& rows, Matrix<Value> loadings,
                                    Arena<Value> spare) {
  const Matrix<Value> pairs = spare.matrix(feature_panel, grams.cols);
  sum_features(grams, loadings.rows,
               [&](Matrix<Value> sums, Index start, Index count) SNIPE_INLINE_LAMBDA {
                 SNIPE_FOR (Index first = start; first < start + count; first += feature_panel) {
                   const Matrix<Value> part =
                       loadings.part(first, min(feature_panel, start + count - first));
                   Team::each(part.rows, [&](Index i) {
                     pack<Solo>(pairs.row(i), part.cols,
                                [&](Index a, Index b) { return part(i, a) * part(i, b); });
                   });
                   large_product(sums, rows.seen.columns(first, part.rows), pairs.top(part.rows),
                                 first > start);
                 }
               });
  large_tall_product(rhs, rows.values.t(), loadings);
}

/// Row j of `moments` is E[z zᵀ], for scores z with the mean and covariance of row j. The
/// covariances may leave out a last score that is constant.
template <class Value>
SNIPE_KERNEL void second_moments(Matrix<Value> moments, Matrix<Value> scores,
                                 Matrix<Value> covariances) {
  Team::each(scores.rows, [&](Index j) {
    const Vector<Value> z = scores.row(j);
    pack<Solo>(moments.row(j), z.size, [=](Index a, Index b) { return z[a] * z[b]; });
    add_multiple(moments.left(covariances.cols).row(j), 1, covariances.row(j));
  });
}

/// One system for each row, and what all have in common.
template <class Value>
struct PackedSystems {
  Matrix<Value> grams;
  Matrix<Value> rhs;
  Vector<Value> prior_gram;  ///< Added to each Gram matrix.
  Vector<Value> prior_rhs;   ///< Added to each right-hand side, if not empty.
};

/// The most values that `solve_packed` cuts from its arena, for 16 systems at a time.
SNIPE_INLINE Index solve_packed_scratch(Index side) {
  return 16 * (2 * side * side + 3 * side + 1);
}

/// Solves positive definite systems, and inverts them unless `inverses` is empty. The outputs may
/// be the inputs. The members of a team take a system each, as do the lanes of a pack for a tracker
/// that runs alone.
template <class Value>
SNIPE_KERNEL void solve_packed(Matrix<Value> solutions, Matrix<Value> inverses,
                               const PackedSystems<Value>& systems, Arena<Value> spare) {
  using Wide = typename Widest<Value>::Type;
  constexpr Index together = lanes<Wide> / lanes<Value>;
  const Index side = solutions.cols;
  Arena<Wide> wide = widened<Wide>(spare);
  // An odd row length keeps a column from falling into a few sets of the cache.
  const Matrix<Wide> ldl = wide.own_matrix(side, side | 1).left(side);
  const Matrix<Wide> inverse = wide.own_matrix(side, side | 1).left(side);
  const Matrix<Wide> x = wide.own_matrix(1, side);
  Team::each((solutions.rows + together - 1) / together, [&](Index group) {
    const Index first = group * together;
    SNIPE_FOR (Index s = 0; s < together; ++s) {
      const Index j = min(first + s, solutions.rows - 1);
      const Vector<Value> gram = systems.grams.row(j);
      const Vector<Value> prior = systems.prior_gram;
      const Matrix<Value> own = lane_of<Value>(ldl, s);
      SNIPE_FOR (Index a = 0, k = 0; a < side; ++a) {
        SNIPE_FOR (Index b = 0; b <= a; ++b, ++k) own(a, b) = gram[k] + prior[k];
        lane_of<Value>(x, s)(0, a) =
            systems.rhs(j, a) + (systems.prior_rhs.size > 0 ? systems.prior_rhs[a] : Value(0));
      }
    }
    SNIPE_FOR (Index a = 0; a < side; ++a) ldl(a, a) *= all<Wide>(1 + 4 * Limits<Wide>::epsilon);
    factor_ldl<Solo>(ldl);
    solve_ldl(ldl, x.row(0));
    if (!inverses.empty()) invert_ldl<Solo>(inverse, ldl);
    SNIPE_FOR (Index s = 0; s < min(together, solutions.rows - first); ++s) {
      SNIPE_FOR (Index a = 0; a < side; ++a) solutions(first + s, a) = lane_of<Value>(x, s)(0, a);
      if (!inverses.empty()) pack<Solo>(inverses.row(first + s), side, lane_of<Value>(inverse, s));
    }
  });
}

}  // namespace snipe::SNIPE_TARGET
