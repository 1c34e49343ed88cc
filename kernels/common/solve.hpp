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

/// Redoes the weights w with the pseudo-inverse, in the chosen lanes.
template <class Value>
SNIPE_ANSWER void solve_again(const Systems<Value>& systems, Vector<Value> w, Matrix<Value> gram,
                              Vector<Value> rhs, Mask<Value> chosen, Arena<Value> spare) {
  const Matrix<Value> system = stored(gram, spare);
  Team::each(gram.rows, [&](Index k) { system(k, k) = systems.raised(gram(k, k)); });
  solve_singular(system, rhs, w, chosen, spare);
}

/// Solves the systems of the samples from `first` on by LDLᵀ, or by the pseudo-inverse where the
/// pivots are suspect. Each has a row of `rhs`, and their Gram matrices follow each other from
/// `gram` on. All are factored before any is solved, so that each hides the others' latency.
template <class Square, class Value>
SNIPE_INLINE void solve_grams(const Systems<Value>& systems, Index first, Square gram,
                              Matrix<Value> rhs, Arena<Value> spare) {
  const auto r = gram.rows;
  Value* const factors = spare.take(rhs.rows * r * r);
  Value* const pivots = spare.take(rhs.rows);
  const auto square = [=](Value* all, Index j)
                          SNIPE_INLINE_LAMBDA { return Sized(all + j * r * r, r, r); };
  const auto weights = [=, all = systems.weights](Index j) SNIPE_INLINE_LAMBDA {
    return Vector<Value>{all.row(first + j).data, r, 1};
  };
  const auto raised = systems.raising();
  SNIPE_FOR (Index j = 0; j < rhs.rows; ++j) {
    const auto g = square(gram.data, j);
    const auto ldl = square(factors, j);
    Team::each(r, [&](Index a) SNIPE_INLINE_LAMBDA {
      SNIPE_FOR (Index b = 0; b < a; ++b) ldl(a, b) = g(a, b);
      ldl(a, a) = raised(g(a, a));
      weights(j)[a] = rhs.row(j).data[a];
    });
  }
  SNIPE_FOR (Index j = 0; j < rhs.rows; ++j) set(pivots[j], factor_ldl(square(factors, j)));
  SNIPE_FOR (Index j = 0; j < rhs.rows; ++j) {
    once([&]() SNIPE_INLINE_LAMBDA { solve_ldl(square(factors, j), weights(j)); });
    if (systems.regular())
      invert_ldl(square(systems.inverses.row(first + j).data, 0), square(factors, j));
  }
  SNIPE_FOR (Index j = 0; j < rhs.rows; ++j) {
    const auto g = square(gram.data, j);
    const Vector<Value> w = weights(j);
    const Mask<Value> suspect =
        is_suspect(pivots[j], trace(g) + all<Value>(Index{r}) * *systems.ridge);
    if (!systems.regular() && any(suspect)) solve_again(systems, w, g, rhs.row(j), suspect, spare);
    const Mask<Value> finite = is_finite(dot(w, w));
    if (any(!finite)) Team::each(r, [&](Index k) { w[k] = select(finite, w[k], 0); });
    Value* const gradient = systems.gradient.row(first + j).data;
    const Value* const c = rhs.row(j).data;
    Team::each(r, [&](Index k) SNIPE_INLINE_LAMBDA { gradient[k] = c[k] - dot(g.row(k), w); });
  }
}

}  // namespace snipe::SNIPE_TARGET
