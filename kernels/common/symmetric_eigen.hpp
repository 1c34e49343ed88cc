// Eigenvalues of small symmetric matrices. A lane that has converged is left exactly as it is
// while the others go on.
#pragma once

#include "common/householder.hpp"
#include "common/jacobi.hpp"
#include "common/product.hpp"

namespace snipe::SNIPE_TARGET {

/// The entries after number k.
template <class Value>
SNIPE_INLINE Vector<Value> after(Vector<Value> x, Index k) {
  return {x.data + (k + 1) * x.step, x.size - k - 1, x.step};
}

/// p = vᵀ × the corner of `a` after row and column k.
template <class Value>
SNIPE_INLINE void push_through_corner(Vector<Value> p, Vector<Value> v, Matrix<Value> a, Index k) {
  in_tiles(p, a.row(k), [&](Index j, auto width) {
    auto sum = Tile<Value, decltype(width)::size>::zero();
    SNIPE_FOR (Index i = 0; i < v.size; ++i) sum.add(v[i], a.row(k + 1 + i).load(k + 1 + j, width));
    p.store(j, sum);
  });
}

/// Householder's reduction a = qᵀ T q, with T's diagonal in d and its next diagonal in e. Each
/// reflector I - v vᵀ leaves its v in the row of a that it clears. Entries must be at most about 1.
template <class Value>
SNIPE_KERNEL void tridiagonalise(Matrix<Value> a, Vector<Value> d, Vector<Value> e) {
  constexpr double epsilon = Limits<Value>::epsilon;
  const Index m = a.rows;
  SNIPE_FOR (Index k = 0; k + 2 < m; ++k) {
    const Vector<Value> v = after(a.row(k), k);
    e[k] = make_reflector(v, all<Value>(epsilon * epsilon));

    const Vector<Value> p = after(d, k);
    push_through_corner(p, v, a, k);
    add_multiple(p, -dot(p, v) / 2, v);
    SNIPE_FOR (Index i = 0; i < p.size; ++i) {
      const Vector<Value> row = after(a.row(k + 1 + i), k);
      const Value v_i = -v[i];
      const Value p_i = -p[i];
      in_tiles(row, p, [&](Index j, auto width) {
        auto sum = row.load(j, width);
        sum.add(p_i, v.load(j, width));
        sum.add(v_i, p.load(j, width));
        row.store(j, sum);
      });
    }
  }
  SNIPE_FOR (Index k = 0; k < m; ++k) d[k] = a(k, k);
  if (m > 1) e[m - 2] = a(m - 2, m - 1);
}

/// The q of `tridiagonalise`, from what that left in a. Destroys a.
template <class Value>
SNIPE_KERNEL void multiply_reflectors(Matrix<Value> a, Matrix<Value> q) {
  reset(q, 1);
  SNIPE_FOR (Index k = a.rows - 3; k >= 0; --k) {
    const Vector<Value> v = after(a.row(k), k);
    const Vector<Value> p = after(a.row(a.rows - 1), k);  // a row that holds no reflector
    push_through_corner(p, v, q, k);
    SNIPE_FOR (Index i = 0; i < v.size; ++i) add_multiple(after(q.row(k + 1 + i), k), -v[i], p);
  }
  copy(a, q);
  copy(q, a.t());
}

/// One QR step on the rows up to `last`, in the active lanes. The shift is explicit, because an
/// implicit one is lost at a zero of e, and the lanes' zeros are not in the same places.
template <class Value>
SNIPE_INLINE void qr_step(Vector<Value> d, Vector<Value> e, Matrix<Value> q, Index last,
                          Mask<Value> active) {
  constexpr double negligible = Limits<Value>::epsilon * Limits<Value>::epsilon;
  const Value gap = (d[last - 1] - d[last]) / 2;
  const Value square = e[last - 1] * e[last - 1];
  const Value root = sqrt(mul_add(gap, gap, square));
  const Value shift = d[last] - square / select(active, gap + select(gap < 0, -root, root), 1);

  // Each pivot is u / √norm. The next norm needs only u² / norm, so no root holds up the loop.
  Value u = d[0] - shift;
  Value per_norm = 1;
  Value inverse = 1;
  Value c = 1;
  Value s = 0;
  SNIPE_FOR (Index i = 0; i < last; ++i) {
    const Value off = select(abs(e[i]) > all<Value>(negligible), e[i], 0);
    const Value diagonal = d[i + 1] - shift;
    const Value p = u * inverse;
    const Value norm = mul_add(u * per_norm, u, off * off);
    const Mask<Value> turns = active && norm > all<Value>(negligible * negligible / 4);
    const Value g = c * off;
    const Value h = c * p;
    const Value along = select(turns, p, 1);
    const Value across = select(turns, off, 0);
    per_norm = 1 / select(turns, norm, 1);
    inverse = sqrt(per_norm);
    if (i > 0) {  // completes the turn before, while the root is being taken
      rotate(q.row(i), q.row(i - 1), c, s);
      e[i - 1] = select(active, select(turns, s * norm * inverse, 0), e[i - 1]);
    }
    c = along * inverse;
    s = across * inverse;
    u = mul_add(along, diagonal, -across * g);
    d[i] = select(active, mul_add(s, mul_add(c, g, s * diagonal), h) + shift, d[i]);
  }
  rotate(q.row(last), q.row(last - 1), c, s);
  const Value p = u * inverse;
  e[last - 1] = select(active, s * p, e[last - 1]);
  d[last] = select(active, mul_add(c, p, shift), d[last]);
}

/// The eigenvalues of a positive semidefinite a, in no order, to ε‖a‖; the eigenvectors are the
/// rows of `vectors`. Destroys a.
template <class Value>
SNIPE_KERNEL void eigen_by_qr(Matrix<Value> a, Vector<Value> values, Matrix<Value> vectors,
                              Arena<Value> spare) {
  constexpr int most_steps = 40;
  const Value size = trace(a);
  scale(a, inverse_or_zero(size));
  const Vector<Value> e = spare.vector(a.rows);
  tridiagonalise(a, values, e);
  multiply_reflectors(a, vectors);
  // The reduction leaves the small values at the end, where they need the fewest steps.
  SNIPE_FOR (Index last = a.rows - 1; last > 0; --last) {
    for (int step = 0; step < most_steps; ++step) {
      const Mask<Value> active = abs(e[last - 1]) > all<Value>(Limits<Value>::epsilon / 2);
      if (!any(active)) break;
      qr_step(values, e, vectors, last, active);
    }
  }
  scale(values, size);
}

/// The same by the method that suits the team: the steps of QR cannot be shared.
template <class Value>
SNIPE_INLINE void eigen_of(Matrix<Value> a, Vector<Value> values, Matrix<Value> vectors,
                           Arena<Value> spare) {
  if constexpr (Team::alone) {
    eigen_by_qr(a, values, vectors, spare);
  } else {
    reset(vectors, 1);
    eigen_by_jacobi(a, vectors, all<Value>(Limits<Value>::epsilon / 8), true, spare);
    copy(as_row(values), as_row(a.diagonal()));
  }
}

/// Brings the `count` largest values to the front, in descending order, with their vectors.
template <class Value>
SNIPE_KERNEL void sort_largest(Vector<Value> values, Matrix<Value> vectors, Index count) {
  const auto swap_if = [](Mask<Value> mask, Value& a, Value& b) {
    const Value first = a;
    a = select(mask, b, a);
    b = select(mask, first, b);
  };
  SNIPE_FOR (Index i = 0; i < min(count, values.size); ++i) {
    SNIPE_FOR (Index j = values.size - 1; j > i; --j) {
      const Mask<Value> larger = values[j] > values[i];
      if (!any(larger)) continue;
      once([&] { swap_if(larger, values[i], values[j]); });
      Team::each(vectors.cols, [&](Index k) { swap_if(larger, vectors(i, k), vectors(j, k)); });
    }
  }
}

}  // namespace snipe::SNIPE_TARGET
