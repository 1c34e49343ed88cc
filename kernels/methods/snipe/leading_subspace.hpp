// Stage 4 without an eigenproblem: the update to R's leading singular subspace, and the variances
// along it. A lone thread solves the equation of riccati.hpp, and a team uses
// kernels/cuda/purification.cuh.
#pragma once

#include "methods/snipe/riccati.hpp"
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
    const Index b = weights.rows;
    const Index r = weights.cols;
    const Matrix<Value> reflectors = spare.matrix(r, b);
    const Matrix<Value> u = update.across;
    copy(u, weights);
    factor_qr(u, reflectors);
    const Riccati<Value> a(r, b - r, spare);
    a.read(cross, reflectors, spare);
    const Matrix<Value> u_t = update.within;
    copy(u_t, u.top(r).t());
    multiply_add(a.leading, u.top(r), u_t);
    const Value outside = trace(a.rest);
    const Value shift = outside / all<Value>(max(b - r, 1));
    add_to_diagonal(a.leading, -shift);
    add_to_diagonal(a.rest, -shift);

    const Value size = frobenius_norm(a.leading) + shift;
    copy(variances, a.leading);
    const Mask<Value> definite = factor_ldl(variances) > size * all<Value>(ill_conditioned<Value>);
    invert_ldl(a.inverse, variances);
    const Value per_size = frobenius_norm(a.inverse);
    // Below 1, this bound on a step's gain also says that no other subspace leads.
    const Value coupling = frobenius_norm(a.below) * per_size;
    const Value rate = mul_add(frobenius_norm(a.rest), per_size, 2 * coupling * coupling);
    Mask<Value> suitable =
        definite && rate < all<Value>(slowest_rate) &&
        size * per_size < all<Value>(1 / ill_conditioned<Value>) &&
        inner_product(gradient, gradient) <= size * all<Value>(rounding * rounding);
    *condition = 0;
    if (!any(suitable)) return;

    // An error in X moves the basis by at most ‖E‖ / σ_r times as much.
    const Value magnified = trace(cross) * per_size * rate * rate;
    const Matrix<Value> x = spare.matrix(b - r, r);
    suitable = a.solve(
        x, all<Value>(rounding * rounding) / max(magnified, all<Value>(Limits<Value>::tiny)),
        suitable, spare);
    *condition = select(suitable, size * per_size, 0);
    *rest = max(outside - inner_product(a.below, x), 0);
    add_to_diagonal(a.leading, shift);
    multiply_add(a.leading, a.below.t(), x);
    const Matrix<Value> t = update.across.top(r);
    whiten(t, x, a.leading, spare);
    multiply_in_place(update.within, t, spare);
    multiply(update.across.part(r, b - r), x, t);
    reflect(update.across, reflectors, r - 1, 0);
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
  static constexpr double slowest_rate = 0.6;  // beyond, the QR algorithm is faster
  static constexpr double rounding = 16 * Limits<Value>::epsilon;

  /// With V = Q [I; X] and RᵀR V = V H, the columns of R V have the Gram matrix S = VᵀV H. Sets the
  /// T for which R V T is orthonormal, and the variances Tᵀ Hᵀ S T.
  SNIPE_INLINE void whiten(Matrix<Value> t, Matrix<Value> x, Matrix<Value> h,
                           Arena<Value> spare) const {
    const Index r = h.rows;
    const Matrix<Value> s = spare.matrix(r, r);
    const Matrix<Value> first = spare.matrix(r, r);
    const Matrix<Value> second = spare.matrix(r, r);
    multiply(first, x.t(), x);
    add_product(s, h, first, h);
    copy(first, s);
    factor_ldl(first);
    inverse_root(t, first);
    multiply(first, s, t);
    multiply(second, h, t);
    multiply(variances, second.t(), first);
    mirror(variances);
  }
};

}  // namespace snipe::SNIPE_TARGET
