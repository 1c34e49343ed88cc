// Jacobi's method for small symmetric matrices. A graded matrix keeps its small eigenvalues to full
// relative accuracy, and a team can make half as many rotations at once as there are rows.
#pragma once

#include "common/arena.hpp"

namespace snipe::SNIPE_TARGET {

/// (x, y) = (c x - s y, s x + c y).
template <class Value>
SNIPE_INLINE void rotate(Vector<Value> x, Vector<Value> y, Value c, Value s) {
  in_tiles(x, y, [=](Index k, auto width) {
    auto a = x.load(k, width);
    auto b = y.load(k, width);
    auto first = b.times(-s);
    auto second = a.times(s);
    first.add(c, a);
    second.add(c, b);
    x.store(k, first);
    y.store(k, second);
  });
}

template <class Value>
struct Rotation {
  Value c;
  Value s;

  SNIPE_INLINE void apply(Value& x, Value& y) const {
    const Value first = mul_add(c, x, -s * y);
    y = mul_add(c, y, s * x);
    x = first;
  }
};

/// Whether a(p, q) is above the floor, and above rounding for its row and column.
template <class Value>
SNIPE_INLINE Mask<Value> needs_rotation(Matrix<Value> a, Index p, Index q, Value floor) {
  const Value bound =
      all<Value>(4 * Limits<Value>::epsilon) * sqrt(abs(a(p, p))) * sqrt(abs(a(q, q)));
  return abs(a(p, q)) > max(bound, floor);
}

/// The rotation that clears a(p, q) in the active lanes.
template <class Value>
SNIPE_INLINE Rotation<Value> clearing(Matrix<Value> a, Index p, Index q, Mask<Value> active) {
  const Value cot = (a(q, q) - a(p, p)) / (2 * select(active, a(p, q), 1));
  const Value root = sqrt(mul_add(cot, cot, Value(1)));
  const Value tan = select(active, 1 / (cot + select(cot < 0, -root, root)), 0);
  const Value c = 1 / sqrt(mul_add(tan, tan, Value(1)));
  return {c, c * tan};
}

/// One rotation after another, by rows. Returns whether there was any.
template <class Value>
SNIPE_INLINE bool sweep_by_rows(Matrix<Value> a, Matrix<Value> vectors, Value floor,
                                Mask<Value> chosen) {
  bool turned = false;
  for (Index p = 0; p < a.rows; ++p) {
    for (Index q = p + 1; q < a.rows; ++q) {
      const Mask<Value> active = chosen && needs_rotation(a, p, q, floor);
      if (!any(active)) continue;
      turned = true;
      const auto [c, s] = clearing(a, p, q, active);
      rotate(a.row(p), a.row(q), c, s);
      rotate(a.t().row(p), a.t().row(q), c, s);
      rotate(vectors.row(p), vectors.row(q), c, s);
      a(p, q) = a(q, p) = select(active, Value(0), a(p, q));
    }
  }
  return turned;
}

/// Pair k of a round-robin among m rows. With m odd, one row in each round is paired with itself.
struct RowPair {
  Index p;
  Index q;

  SNIPE_INLINE RowPair(Index m, Index round, Index k) {
    const Index circle = (m - 1) | 1;
    p = round + k - (round + k < circle ? 0 : circle);
    q = round - k + (round < k ? circle : 0);
    q = ((k == 0) & (circle < m)) ? circle : q;
  }
};

/// Turns the rows of a 2 × 2 block, and with `Both` its columns. `clears` zeroes what rounding left
/// off its diagonal.
template <bool Both, class Value>
SNIPE_INLINE void rotate_block(Matrix<Value> a, RowPair rows, RowPair cols, Rotation<Value> left,
                               Rotation<Value> right, bool clears) {
  Value pp = a(rows.p, cols.p);
  Value pq = a(rows.p, cols.q);
  Value qp = a(rows.q, cols.p);
  Value qq = a(rows.q, cols.q);
  left.apply(pp, qp);
  left.apply(pq, qq);
  if constexpr (Both) {
    right.apply(pp, pq);
    right.apply(qp, qq);
  }
  a(rows.p, cols.p) = pp;
  a(rows.p, cols.q) = clears ? 0 : pq;
  a(rows.q, cols.p) = clears ? 0 : qp;
  a(rows.q, cols.q) = qq;
}

/// Rounds of disjoint rotations, with a member on each 2 × 2 block. Returns whether there was any.
template <class Value>
SNIPE_INLINE bool sweep_in_rounds(Matrix<Value> a, Matrix<Value> vectors, Value floor,
                                  Value* angles) {
  const Index m = a.rows;
  const Index pairs = (m + 1) / 2;
  bool open = false;
  Team::each(m, m, [&](Index p, Index q) {
    open = open || (p < q && abs(a(p, q)) > floor && needs_rotation(a, p, q, floor));
  });
  if (!Team::reduce(open, Either{})) return false;

  // The rounds are most of a step, so their loops are written out, with one barrier for each half.
  auto* const rotations = reinterpret_cast<Rotation<Value>*>(angles);
  const Index first_k = Team::rank() / pairs;
  const Index first_l = Team::rank() % pairs;
  const Index step_k = Team::size() / pairs;
  const Index step_l = Team::size() % pairs;
  SNIPE_FOR (Index round = 0; round < ((m - 1) | 1); ++round) {
    SNIPE_FOR (Index k = Team::rank(); k < pairs; k += Team::size()) {
      const auto [p, q] = RowPair(m, round, k);
      rotations[k] = clearing(a, p, q, (p != q) & (abs(a(p, q)) > floor));
    }
    Team::sync();
    SNIPE_FOR (Index k = first_k, l = first_l; k < pairs;) {
      const RowPair rows(m, round, k);
      const RowPair cols(m, round, l);
      const Rotation<Value> left = rotations[k];
      rotate_block<true>(a, rows, cols, left, rotations[l], (k == l) & (left.s != 0));
      rotate_block<false>(vectors, rows, cols, left, {}, false);
      const bool wraps = l + step_l >= pairs;
      k += step_k + (wraps ? 1 : 0);
      l += step_l - (wraps ? pairs : 0);
    }
    Team::sync();
  }
  return true;
}

/// Diagonalises a in the chosen lanes, down to `least` times its trace. The rotations also turn the
/// rows of `vectors`.
template <class Value>
SNIPE_KERNEL void eigen_by_jacobi(Matrix<Value> a, Matrix<Value> vectors, Same<Value> least,
                                  Mask<Value> chosen, Arena<Value> spare) {
  constexpr int most_sweeps = Team::alone ? 12 : 40;  // a team also starts from a full matrix
  const Value floor = trace(a) * least;
  SNIPE_FOR (int sweep = 0; sweep < most_sweeps; ++sweep) {
    if constexpr (Team::alone) {
      if (!sweep_by_rows(a, vectors, floor, chosen)) return;
    } else {
      if (!sweep_in_rounds(a, vectors, floor, Arena<Value>(spare).take(a.rows + 1))) return;
    }
  }
}

}  // namespace snipe::SNIPE_TARGET
