// Stage 2, solve: the weights w = (G + λI)† c of each sample.
#pragma once

#include "common/posterior.hpp"
#include "common/symmetric_eigen.hpp"

namespace snipe::SNIPE_TARGET {

/// The pseudo-inverse drops eigenvalues below this share of the largest.
template <class Value>
inline constexpr double pseudo_inverse_cutoff = Limits<Value>::single ? 2e-6 : 1e-13;

/// w = a† c in the chosen lanes. Destroys a.
template <class Value>
SNIPE_INLINE void solve_singular(Matrix<Value> a, Vector<Value> c, Vector<Value> w,
                                 Mask<Value> chosen, Arena<Value> spare) {
  const Vector<Value> values = spare.vector(a.rows);
  const Matrix<Value> vectors = spare.matrix(a.rows, a.rows);
  eigen_of(a, values, vectors, spare);
  Value largest = 0;
  SNIPE_FOR (Index k = 0; k < a.rows; ++k) largest = max(values[k], largest);
  const Value cutoff = largest * all<Value>(pseudo_inverse_cutoff<Value>);
  Team::each(a.rows, [&](Index k) {
    values[k] = dot(vectors.row(k), c) * inverse_or_zero(select(values[k] > cutoff, values[k], 0));
  });
  Team::each(a.rows,
             [&](Index k) { w[k] = select(chosen, dot(vectors.t().row(k), values), w[k]); });
}

/// The least-squares problems of a block, and their answers.
template <class Value>
struct Systems {
  Matrix<Value> factor;    ///< Ŝ, or the loadings: features × r.
  Matrix<Value> deferred;  ///< If not empty, Ŝ = factor × deferred.
  Value* ridge;            ///< λ
  Matrix<Value> weights;   ///< Row j is sample j's w.
  Matrix<Value> gradient;  ///< Row j is Ŝᵀ(its residual) = c - G w.
  /// If not empty, row j is (G + λI)⁻¹. λ is then a noise variance, and G's diagonal is raised by
  /// its own rounding error, so that no system is singular.
  Matrix<Value> inverses;

  SNIPE_INLINE bool regular() const { return !inverses.empty(); }

  /// That of sample j, or an empty matrix.
  SNIPE_INLINE Matrix<Value> inverse(Index j) const {
    return regular() ? inverses.square(j, weights.cols) : Matrix<Value>{};
  }

  /// A function from the diagonal entries of G to those of the system.
  SNIPE_INLINE auto raising() const {
    return [rounding = all<Value>(regular() ? 4 * Limits<Value>::epsilon : 0),
            lambda = *ridge](Value diagonal)
               SNIPE_INLINE_LAMBDA { return mul_add(diagonal, rounding, diagonal + lambda); };
  }
  SNIPE_INLINE Value raised(Value diagonal) const { return raising()(diagonal); }
};

/// Systems that are known to be regular when the code is compiled, and whose gradients go unused.
template <class Value>
struct RegularSystems : Systems<Value> {};

/// Whether pivots this small could come from a singular matrix. Generous, since a false alarm
/// costs only time: the pseudo-inverse of a regular matrix is its inverse.
template <class Value>
SNIPE_INLINE Mask<Value> is_suspect(Value smallest_pivot, Value trace_of_system) {
  const Value bound = trace_of_system * all<Value>(Limits<Value>::root_epsilon / 8);
  return trace_of_system > 0 && !(smallest_pivot > bound);
}

/// Completes sample j, whose weights a factorisation has just given: redoes them with the
/// pseudo-inverse if its pivots are suspect, and sets the gradient.
template <class Value>
SNIPE_INLINE void finish_solve(const Systems<Value>& systems, Index j, Matrix<Value> gram,
                               Vector<Value> rhs, Value smallest_pivot, Arena<Value> spare) {
  const Index r = gram.rows;
  const Vector<Value> w = systems.weights.row(j);
  const Mask<Value> suspect =
      is_suspect(smallest_pivot, trace(gram) + all<Value>(r) * *systems.ridge);
  if (!systems.regular() && any(suspect)) {
    const Matrix<Value> system = spare.matrix(r, r);
    copy(system, gram);
    Team::each(r, [&](Index k) { system(k, k) = systems.raised(gram(k, k)); });
    solve_singular(system, rhs, w, suspect, spare);
  }
  const auto set_gradient = [&](auto g) SNIPE_INLINE_LAMBDA {
    const Vector<Value> known{w.data, g.rows, 1};
    const Mask<Value> finite = is_finite(dot(known, known));
    if (any(!finite)) Team::each(r, [&](Index k) { w[k] = select(finite, w[k], 0); });
    Value* const gradient = systems.gradient.row(j).data;
    Team::each(g.rows,
               [&](Index k) SNIPE_INLINE_LAMBDA { gradient[k] = rhs[k] - dot(g.row(k), known); });
  };
  with_known_side_alone(set_gradient, gram);
}

/// Solves sample j's system by LDLᵀ.
template <class Value>
SNIPE_INLINE void solve_gram(const Systems<Value>& systems, Index j, Matrix<Value> gram,
                             Vector<Value> rhs, Arena<Value> spare) {
  const Index r = gram.rows;
  const Matrix<Value> ldl = spare.matrix(r, r);
  const Vector<Value> w = systems.weights.row(j);
  const auto set_system = [&](auto g) SNIPE_INLINE_LAMBDA {
    Team::each(g.rows, [&](Index a) SNIPE_INLINE_LAMBDA {
      SNIPE_FOR (Index b = 0; b < a; ++b) ldl.data[a * g.rows + b] = g(a, b);
      ldl.data[a * g.rows + a] = systems.raised(g(a, a));
      w[a] = rhs[a];
    });
  };
  with_known_side_alone(set_system, gram);
  const Value smallest_pivot = solve_posterior(ldl, w, systems.inverse(j));
  finish_solve(systems, j, gram, rhs, smallest_pivot, spare);
}

}  // namespace snipe::SNIPE_TARGET
