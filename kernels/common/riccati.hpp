// A lone thread's way to the leading invariant subspace of a symmetric M, given columns C that
// nearly span it. Let C = Q [U; 0], and A = Qᵀ M Q - c I for any c. Then that subspace is the span
// of Q [I; X], where X solves the Riccati equation
//
//   X = (A₂₁ + (A₂₂ - X A₁₂) X) A₁₁⁻¹.
//
// Iterating it takes only multiply-adds, and each step gains about the factor λ_{r+1} / λ_r.
#pragma once

#include "common/block_svd.hpp"
#include "common/orthonormal.hpp"

namespace snipe::SNIPE_TARGET {

template <class Value>
SNIPE_INLINE Value frobenius_norm(Matrix<Value> a) {
  return sqrt(inner_product(a, a));
}

template <class Value>
SNIPE_INLINE void add_to_diagonal(Matrix<Value> a, Same<Value> amount) {
  for (Index k = 0; k < a.rows; ++k) a(k, k) += amount;
}

/// The error that the iteration leaves in a basis.
template <class Value>
inline constexpr double basis_rounding = 16 * Limits<Value>::epsilon;

/// The parts of A, each in one piece. `Rank` and `Others` are each an `Index` or a `Width`.
template <class Value, class Rank, class Others>
struct Riccati {
  template <class Rows, class Cols>
  using Part = decltype(Arena<Value>().matrix(Rows{}, Cols{}));

  Part<Rank, Rank> leading;   ///< A₁₁
  Part<Others, Rank> below;   ///< A₂₁
  Part<Rank, Others> beside;  ///< -A₁₂
  Part<Others, Others> rest;  ///< A₂₂
  Part<Others, Rank> x;
  Value size = 0;       ///< About λ_1.
  Value outside = 0;    ///< tr A₂₂
  Value condition = 0;  ///< About λ_1 / λ_r; or 0 where X was not found.

  SNIPE_INLINE Riccati(Rank r, Others others, Arena<Value>& arena)
      : leading(arena.matrix(r, r)),
        below(arena.matrix(others, r)),
        beside(arena.matrix(r, others)),
        rest(arena.matrix(others, others)),
        x(arena.matrix(others, r)) {}

  /// Takes the parts of Qᵀ M Q.
  template <class Square, class Reflectors>
  SNIPE_INLINE void read(Square m, Reflectors reflectors, Arena<Value> spare) const {
    const Index r = leading.rows;
    const Square half = stored(m, spare);
    const Square a = spare.matrix(m.rows, m.cols);
    reflect(half, reflectors, 0, r - 1);
    copy(a, half.t());
    reflect(a, reflectors, 0, r - 1);
    for (Index i = 0; i < r; ++i) {
      for (Index j = 0; j < r; ++j) leading(i, j) = a(i, j);
      for (Index j = 0; j < rest.cols; ++j) beside(i, j) = -a(i, r + j);
    }
    for (Index i = 0; i < rest.rows; ++i) {
      for (Index j = 0; j < r; ++j) below(i, j) = a(r + i, j);
      for (Index j = 0; j < rest.cols; ++j) rest(i, j) = a(r + i, r + j);
    }
  }

  /// Finds X where M is well conditioned and has a clear gap after λ_r, and returns those lanes.
  /// Spoils A₂₂.
  SNIPE_INLINE Mask<Value> solve(Arena<Value> spare) {
    constexpr double slowest_rate = 0.6;  // beyond, the QR algorithm is faster
    constexpr double rounding = basis_rounding<Value>;
    outside = trace(rest);
    const Value shift = outside / all<Value>(max(Index{rest.rows}, 1));
    const auto inverse = spare.matrix(leading.rows, leading.rows);
    Arena<Value> brief = spare;
    const auto ldl = stored(leading, brief);
    add_to_diagonal(ldl, -shift);
    add_to_diagonal(rest, -shift);
    size = frobenius_norm(ldl) + shift;
    const Mask<Value> definite = factor_ldl(ldl) > size * all<Value>(ill_conditioned<Value>);
    invert_ldl(inverse, ldl);
    const Value per_size = frobenius_norm(inverse);
    // Below 1, this bound on a step's gain also says that no other subspace leads.
    const Value coupling = frobenius_norm(below) * per_size;
    const Value rate = mul_add(frobenius_norm(rest), per_size, 2 * coupling * coupling);
    Mask<Value> found = definite && rate < all<Value>(slowest_rate) &&
                        size * per_size < all<Value>(1 / ill_conditioned<Value>);
    if (!any(found)) return found;

    // An error in X moves the left singular vectors by at most √(tr A₂₂ / λ_r) times as much.
    const Value magnified = max(outside * per_size * rate * rate, all<Value>(Limits<Value>::tiny));
    found = iterate(inverse, all<Value>(rounding * rounding) / magnified, found, spare);
    condition = select(found, size * per_size, 0);
    return found;
  }

 private:
  /// Iterates in the chosen lanes, until the squared step is within the tolerance. Returns the
  /// lanes in which it was.
  SNIPE_INLINE Mask<Value> iterate(Part<Rank, Rank> inverse, Value tolerance, Mask<Value> chosen,
                                   Arena<Value> spare) const {
    constexpr int most_steps = 40;
    const auto outer = spare.matrix(x.rows, x.cols);
    const auto inner = spare.matrix(rest.rows, rest.rows);
    const auto next = spare.matrix(x.rows, x.cols);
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

/// Sets the r columns of v to a well-conditioned basis of the leading subspace of `square`, which
/// those of `guess` nearly span. Returns the lanes in which it could.
template <class Value>
SNIPE_KERNEL Mask<Value> leading_basis_near(Matrix<Value> v, Matrix<Value> square,
                                            Matrix<Value> guess, Arena<Value> spare) {
  const Index r = v.cols;
  const Matrix<Value> reflectors = spare.matrix(r, v.rows);
  copy(v, guess);
  factor_qr(v, reflectors);
  Riccati<Value, Index, Index> a(r, v.rows - r, spare);
  a.read(square, reflectors, spare);
  const Mask<Value> found = a.solve(spare);
  if (!any(found)) return found;
  reset(v.top(r), 1);
  copy(v.part(r, v.rows - r), a.x);
  reflect(v, reflectors, r - 1, 0);
  return found;
}

}  // namespace snipe::SNIPE_TARGET
