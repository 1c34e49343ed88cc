// Stage 4 without an eigenproblem: the update to R's leading singular subspace, and the variances
// along it. A lone thread solves the equation of common/riccati.hpp, and a team uses
// kernels/cuda/purification.cuh.
#pragma once

#include "common/riccati.hpp"
#include "tracker/stages.hpp"

namespace snipe::SNIPE_TARGET {

template <class Value>
struct LeadingSubspace {
  BasisUpdate<Value> update;
  Matrix<Value> variances;  ///< R Rᵀ in the new basis.
  Value* rest;              ///< The sum of the other σ².
  Value* condition;         ///< About σ_1² / σ_r²; or 0 where the block SVD is needed.

  SNIPE_INLINE LeadingSubspace(Index samples, Index r, Arena<Value>& arena)
      : update{arena.matrix(r, r), arena.matrix(samples, r)},
        variances(arena.matrix(r, r)),
        rest(arena.take(1)),
        condition(arena.take(1)) {}

  SNIPE_INLINE Mask<Value> found() const { return *condition > 0; }

  /// A lone thread's way. `weights` is Wᵀ, `gradient` EᵀŜ, which must be 0 to rounding, and `cross`
  /// EᵀE.
  SNIPE_KERNEL void find(Matrix<Value> weights, Matrix<Value> gradient, Matrix<Value> cross,
                         Arena<Value> spare) const {
    const auto find_by = [&](auto r, auto b) SNIPE_INLINE_LAMBDA {
      const auto others = difference(b, r);
      const auto reflectors = spare.matrix(r, b);
      const auto v = shaped(update.across, b, r);
      const auto top = shaped(update.across.top(r), r, r);
      const auto within = shaped(update.within, r, r);
      copy(v, shaped(weights, b, r));
      factor_qr(v, reflectors);
      Riccati<Value, decltype(r), std::remove_const_t<decltype(others)>> a(r, others, spare);
      a.read(shaped(cross, b, b), reflectors, spare);
      copy(within, top.t());
      multiply_add(a.leading, top, within);  // RᵀR = EᵀE + WᵀW
      if (!any(a.solve(spare))) return;
      const Mask<Value> is_orthogonal =
          inner_product(gradient, gradient) <= a.size * all<Value>(rounding * rounding);
      *condition = select(is_orthogonal, a.condition, 0);
      *rest = max(a.outside - inner_product(a.below, a.x), 0);
      multiply_add(a.leading, a.below.t(), a.x);
      whiten(top, a.x, a.leading, spare);
      multiply_in_place(within, top, spare);
      multiply(shaped(update.across.part(r, others), others, r), a.x, top);
      reflect(v, reflectors, r - 1, 0);
    };
    with_known_shapes<2>(find_by, weights.cols, weights.rows, spare, 0);
  }

  /// A team's way. With EᵀŜ = λ Wᵀ, as a solve leaves it, A = RᵀR = EᵀE + (1 + 2λ) WᵀW. For any
  /// basis V of A's leading subspace, and the T for which R V T is orthonormal, the variances are
  /// (A V T)ᵀ A V T, and Q = V T (A V T)ᵀ projects on the subspace.
  SNIPE_KERNEL void purify(const Systems<Value>& systems, const Matrix<Value>& cross,
                           const Arena<Value>& scratch) const {
    const auto find_by = [&](auto r, auto b) SNIPE_INLINE_LAMBDA {
      Arena<Value> spare = scratch;
      const Value ridge = *systems.ridge;
      const Value gain = 1 + 2 * ridge;
      const auto w = shaped(systems.weights, b, r);
      const auto c = shaped(cross, b, b);
      const auto v = shaped(update.across, b, r);
      const auto within = shaped(update.within, r, r);
      const auto entry = [&](Index i, Index j) SNIPE_INLINE_LAMBDA {
        return mul_add(gain, dot(w.row(i), w.row(j)), c(i, j));
      };
      const Value norm = leading_basis(v, entry, spare);
      if (!(norm > 0)) return;
      const auto image = spare.matrix(b, r);
      multiply(within, w.t(), v);
      assign(image, [&](Index i, Index k) SNIPE_INLINE_LAMBDA {
        return mul_add(gain, dot(w.row(i), within.t().row(k)), dot(c.row(i), v.t().row(k)));
      });
      const auto t = whitening_of(v, image, spare);
      multiply_in_place(v, t, spare);
      multiply_in_place(image, t, spare);
      multiply_in_place(within, t, spare);
      multiply(shaped(variances, r, r), image.t(), image);

      // The rest is tr (I - Q) A. Its two parts are summed apart, or that of W would drown E's.
      const auto gradient = shaped(systems.gradient, b, r);
      enum { outside, inverses, stray };  // the second is Σ 1 / σ²
      Value sums[3] = {};
      Team::each(b, r, [&](Index i, Index k) SNIPE_INLINE_LAMBDA {
        const Value missed = w(i, k) - dot(image.row(i), within.row(k));
        const Value unexpected = mul_add(-ridge, w(i, k), gradient(i, k));
        sums[outside] += gain * missed * missed + (k == 0 ? c(i, i) : Value(0)) -
                         dot(c.row(i), v.t().row(k)) * image(i, k);
        sums[inverses] += v(i, k) * v(i, k);
        sums[stray] += unexpected * unexpected;
      });
      Team::add_up(sums);
      if (!(sums[stray] <= norm * all<Value>(rounding * rounding))) return;
      once([&] {
        *rest = max(sums[outside], 0);
        *condition = norm * sums[inverses];
      });
    };
    const Matrix<Value>& weights = systems.weights;
    with_known_shapes<2>(find_by, weights.cols, weights.rows, scratch,
                         purifying_scratch(weights.rows, weights.cols), weights, systems.gradient,
                         cross, update.within, update.across, variances);
  }

 private:
  static constexpr double rounding = basis_rounding<Value>;

  /// With V = Q [I; X] and RᵀR V = V H, the columns of R V have the Gram matrix S = VᵀV H. Sets the
  /// T for which R V T is orthonormal, and the variances Tᵀ Hᵀ S T.
  template <class Square, class Below>
  SNIPE_INLINE void whiten(Square t, Below x, Square h, Arena<Value> spare) const {
    const auto r = h.rows;
    const Square s = spare.matrix(r, r);
    const Square first = spare.matrix(r, r);
    const Square second = spare.matrix(r, r);
    multiply(first, x.t(), x);
    add_product(s, h, first, h);
    copy(first, s);
    factor_ldl(first);
    inverse_root(t, first);
    multiply(first, s, t);
    multiply(second, h, t);
    multiply(shaped(variances, r, r), second.t(), first);
    mirror(variances);
  }
};

}  // namespace snipe::SNIPE_TARGET
