// Stage 4 without an eigenproblem. Once E is small, the rows of W nearly span the leading right
// singular subspace of R = Ŝ W + E. Let Wᵀ = Q [U; 0], and A = Qᵀ RᵀR Q - c I for any c. Then that
// subspace is the span of Q [I; X], where X solves the Riccati equation
//
//   X = (A₂₁ + (A₂₂ - X A₁₂) X) A₁₁⁻¹.
//
// Iterating it takes only multiply-adds, and each step gains about the factor σ_{r+1}² / σ_r².
#pragma once

#include "tracker/stages.hpp"

namespace snipe::SNIPE_TARGET {

/// Σ a(i, j) b(i, j), for matrices in one piece. Eight partial sums hide each other's latency.
template <class Value>
SNIPE_KERNEL Value inner_product(Matrix<Value> a, Matrix<Value> b) {
  using Eight = Tile<Value, 8>;
  const Index size = a.rows * a.cols;
  Eight sums = Eight::zero();
  Index k = 0;
  for (; k + 8 <= size; k += 8) sums.add(Eight::load(a.data + k, 1), Eight::load(b.data + k, 1));
  Value rest = 0;
  for (; k < size; ++k) rest = mul_add(a.data[k], b.data[k], rest);
  return ((sums[0] + sums[4]) + (sums[1] + sums[5])) + ((sums[2] + sums[6]) + (sums[3] + sums[7])) +
         rest;
}

template <class Value>
SNIPE_INLINE Value frobenius_norm(Matrix<Value> a) {
  return sqrt(inner_product(a, a));
}

template <class Value>
SNIPE_INLINE void add_to_diagonal(Matrix<Value> a, Same<Value> amount) {
  for (Index k = 0; k < a.rows; ++k) a(k, k) += amount;
}

/// The parts of A, each in one piece.
template <class Value>
struct Riccati {
  Matrix<Value> leading;  ///< A₁₁
  Matrix<Value> inverse;  ///< A₁₁⁻¹
  Matrix<Value> below;    ///< A₂₁
  Matrix<Value> beside;   ///< -A₁₂
  Matrix<Value> rest;     ///< A₂₂

  SNIPE_INLINE Riccati(Index r, Index others, Arena<Value>& arena)
      : leading(arena.matrix(r, r)),
        inverse(arena.matrix(r, r)),
        below(arena.matrix(others, r)),
        beside(arena.matrix(r, others)),
        rest(arena.matrix(others, others)) {}

  /// Takes the parts of Qᵀ EᵀE Q.
  SNIPE_INLINE void read(Matrix<Value> cross, Matrix<Value> reflectors, Arena<Value> spare) const {
    const Index r = leading.rows;
    const Index b = cross.rows;
    const Matrix<Value> a = stored(cross, spare);
    reflect(a, reflectors, 0, r - 1);
    for (Index i = 1; i < b; ++i) {
      for (Index j = 0; j < i; ++j) {
        const Value upper = a.data[j * b + i];
        a.data[j * b + i] = a.data[i * b + j];
        a.data[i * b + j] = upper;
      }
    }
    reflect(a, reflectors, 0, r - 1);
    for (Index i = 0; i < b; ++i) {
      const Value* const row = a.data + i * b;
      Value* const left = i < r ? leading.row(i).data : below.row(i - r).data;
      Value* const right = i < r ? beside.row(i).data : rest.row(i - r).data;
      const Value sign = i < r ? -1 : 1;
      for (Index j = 0; j < r; ++j) left[j] = row[j];
      for (Index j = r; j < b; ++j) right[j - r] = sign * row[j];
    }
  }

  /// Iterates in the chosen lanes, until the squared step is within the tolerance. Returns the
  /// lanes in which it was.
  SNIPE_INLINE Mask<Value> solve(Matrix<Value> x, Value tolerance, Mask<Value> chosen,
                                 Arena<Value> spare) const {
    constexpr int most_steps = 40;
    const Matrix<Value> outer = spare.matrix(x.rows, x.cols);
    const Matrix<Value> inner = spare.matrix(rest.rows, rest.rows);
    const Matrix<Value> next = spare.matrix(x.rows, x.cols);
    multiply(x, below, inverse);
    Mask<Value> open = chosen && !(inner_product(x, x) <= tolerance);
    for (int count = 0; count < most_steps && any(open); ++count) {
      add_product(inner, rest, x, beside);
      add_product(outer, below, inner, x);
      multiply(next, outer, inverse);
      for (Index k = 0; k < x.rows * x.cols; ++k) {
        outer.data[k] = next.data[k] - x.data[k];
        x.data[k] = select(open, next.data[k], x.data[k]);
      }
      open = open && !(inner_product(outer, outer) <= tolerance);
    }
    return chosen && !open;
  }
};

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

  /// `weights` is Wᵀ, `gradient` EᵀŜ, which must be 0 to rounding, and `cross` EᵀE.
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

  /// A team's way, from A = RᵀR. For any basis V of the subspace, and the T for which R V T is
  /// orthonormal, the variances are (A V T)ᵀ A V T.
  SNIPE_KERNEL void purify(const Matrix<Value>& weights, const Matrix<Value>& square,
                           const Arena<Value>& scratch) const {
    const auto from_square = [&](auto r, auto b) SNIPE_INLINE_LAMBDA {
      Arena<Value> spare = scratch;
      const auto a = shaped(square, b, b);
      const auto v = shaped(update.across, b, r);
      const Value norm = leading_basis(v, a, spare);
      if (!(norm > 0)) return;
      const auto image = spare.matrix(b, r);
      multiply(image, a, v);
      const auto t = whitening_of(v, image, spare);
      multiply_in_place(v, t, spare);
      multiply_in_place(image, t, spare);
      multiply(shaped(update.within, r, r), shaped(weights, b, r).t(), v);
      const auto inside = shaped(variances, r, r);
      multiply(inside, image.t(), image);
      const Value inverses = sum_of_squares(v);  // Σ 1 / σ²
      const Value outside =
          sum_over(b, [&](Index k) { return a(k, k) - (k < r ? inside(k, k) : Value(0)); });
      once([&] {
        *condition = norm * inverses;
        *rest = outside > norm * all<Value>(4 * rounding) ? outside : 0;
      });
    };
    with_known_shapes<2>(from_square, weights.cols, weights.rows, scratch,
                         purifying_scratch(weights.rows, weights.cols), weights, square,
                         update.within, update.across, variances);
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
