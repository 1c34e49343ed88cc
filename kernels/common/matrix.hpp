// Strided views, and the simplest operations on them. A function on matrices is the work of a team,
// and one on vectors that of the thread that calls it.
#pragma once

#include "common/team.hpp"

namespace snipe::SNIPE_TARGET {

template <class Value>
struct Vector {
  Value* data = nullptr;
  Index size = 0;
  Index step = 0;

  SNIPE_INLINE Value& operator[](Index i) const { return data[i * step]; }
  template <int Size>
  SNIPE_INLINE Tile<Value, Size> load(Index first, Width<Size> /*width*/) const {
    return Tile<Value, Size>::load(data + first * step, step);
  }
  template <int Size>
  SNIPE_INLINE void store(Index first, const Tile<Value, Size>& tile) const {
    tile.store(data + first * step, step);
  }
  /// Whether its entries can be taken in tiles of more than one.
  SNIPE_INLINE bool has_tiles() const { return Tiling<Value>::run == 1 || step == 1; }
};

template <class Value>
struct Matrix {
  Value* data = nullptr;
  Index rows = 0;
  Index cols = 0;
  Index row_step = 0;
  Index col_step = 0;

  SNIPE_INLINE Value& operator()(Index i, Index j) const {
    return data[i * row_step + j * col_step];
  }
  SNIPE_INLINE bool empty() const { return rows == 0; }
  SNIPE_INLINE Matrix t() const { return {data, cols, rows, col_step, row_step}; }
  SNIPE_INLINE Vector<Value> row(Index i) const { return {data + i * row_step, cols, col_step}; }
  SNIPE_INLINE Vector<Value> diagonal() const { return {data, rows, row_step + col_step}; }
  SNIPE_INLINE Matrix part(Index first, Index count) const {
    return {data + first * row_step, count, cols, row_step, col_step};
  }
  SNIPE_INLINE Matrix top(Index count) const { return part(0, count); }
  SNIPE_INLINE Matrix left(Index count) const { return {data, rows, count, row_step, col_step}; }
  SNIPE_INLINE Matrix columns(Index first, Index count) const { return t().part(first, count).t(); }
  /// Row i, read as a `side` × `side` matrix.
  SNIPE_INLINE Matrix square(Index i, Index side) const {
    return {data + i * row_step, side, side, side * col_step, col_step};
  }
};

template <class Value>
SNIPE_INLINE Matrix<Value> as_row(Vector<Value> x) {
  return {x.data, 1, x.size, x.size * x.step, x.step};
}

/// x in each of `rows` rows.
template <class Value>
SNIPE_INLINE Matrix<Value> repeated(Vector<Value> x, Index rows) {
  return {x.data, rows, x.size, 0, x.step};
}

/// Covers two vectors of one size with calls of body(first, width), for the longest tiles they
/// have.
template <class Value, class Body>
SNIPE_INLINE void in_tiles(Vector<Value> x, Vector<Value> y, Body body) {
  if (x.has_tiles() && y.has_tiles()) return in_runs<Tiling<Value>::run>(x.size, body);
  in_runs<1>(x.size, body);
}

/// Covers two matrices of one size with calls of body(row of a, row of b, first, width).
template <class Value, class Body>
SNIPE_INLINE void in_tiles(Matrix<Value> a, Matrix<Value> b, Body body) {
  if constexpr (Team::alone) {
    if (a.col_step == 1 && b.col_step == 1 && a.row_step == a.cols && b.row_step == a.cols) {
      const Vector<Value> x{a.data, a.rows * a.cols, 1};
      const Vector<Value> y{b.data, x.size, 1};
      return in_runs<4>(x.size, [=](Index k, auto width) { body(x, y, k, width); });
    }
    for (Index i = 0; i < a.rows; ++i) {
      const Vector<Value> x = a.row(i);
      const Vector<Value> y = b.row(i);
      in_tiles(x, y, [=](Index k, auto width) { body(x, y, k, width); });
    }
  } else {
    const auto by_entries = [&](Matrix<Value> x, Matrix<Value> y) SNIPE_INLINE_LAMBDA {
      Team::each(x.rows, x.cols,
                 [&](Index i, Index k) { body(x.row(i), y.row(i), k, Width<1>{}); });
    };
    where_they_lie(by_entries, a, b);
  }
}

/// Covers the columns of a matrix with calls of body(first, width), in tiles if x and y have them.
template <class Value, class Body>
SNIPE_INLINE void each_tile(Vector<Value> x, Vector<Value> y, Body body) {
  if constexpr (Team::alone) {
    in_tiles(x, y, body);
  } else {
    each_run<1>(0, x.size, body);
  }
}

/// a(i, j) = entry(i, j).
template <class Who = Team, class View, class Entry>
SNIPE_INLINE void assign(View a, Entry entry) {
  Who::each(a.rows, a.cols, [&](Index i, Index j) SNIPE_INLINE_LAMBDA { a(i, j) = entry(i, j); });
}

/// x[i] = map(x[i]), for a vector in one piece. A lone tracker maps a pack of entries at a time.
template <class Value, class Map>
SNIPE_INLINE void transform(Vector<Value> x, Map map) {
  using Wide = typename Widest<Value>::Type;
  constexpr Index together = lanes<Wide> / lanes<Value>;
  const Index whole = together > 1 ? x.size / together * together : 0;
  for (Index i = 0; i < whole; i += together) {
    Wide entries;
    __builtin_memcpy(&entries, x.data + i, sizeof entries);
    entries = map(entries);
    __builtin_memcpy(x.data + i, &entries, sizeof entries);
  }
  const auto rest = [&](Vector<Value> y) SNIPE_INLINE_LAMBDA {
    Team::each(y.size - whole, [&](Index i) { y.data[whole + i] = map(y.data[whole + i]); });
  };
  where_they_lie(rest, x);
}

template <class Value>
SNIPE_KERNEL void copy(Matrix<Value> to, Matrix<Value> from) {
  in_tiles(to, from, [](auto x, auto y, Index k, auto width) { x.store(k, y.load(k, width)); });
}

template <class Value>
SNIPE_KERNEL void copy_scaled(Matrix<Value> to, Matrix<Value> from, Same<Value> by) {
  in_tiles(to, from,
           [=](auto x, auto y, Index k, auto width) { x.store(k, y.load(k, width).times(by)); });
}

/// to = fromᵀ. kernels/cpu/large_product.hpp has a faster one.
template <class Value>
SNIPE_INLINE void transpose(Matrix<Value> to, Matrix<Value> from) {
  copy(to, from.t());
}

template <class Value>
SNIPE_KERNEL void copy_lanes(Matrix<Value> to, Matrix<Value> from, Mask<Value> chosen) {
  if (!any(!chosen)) return copy(to, from);
  assign(to, [&](Index i, Index j) { return select(chosen, from(i, j), to(i, j)); });
}

template <class Value>
SNIPE_KERNEL void clear(Matrix<Value> a) {
  in_tiles(a, a, [](auto x, auto, Index k, auto width) {
    x.store(k, Tile<Value, decltype(width)::size>::zero());
  });
}

template <class Value>
SNIPE_INLINE void scale(Vector<Value> x, Same<Value> by) {
  in_tiles(x, x, [=](Index k, auto width) { x.store(k, x.load(k, width).times(by)); });
}

template <class Value>
SNIPE_KERNEL void scale(Matrix<Value> a, Same<Value> by) {
  in_tiles(a, a,
           [=](auto x, auto, Index k, auto width) { x.store(k, x.load(k, width).times(by)); });
}

/// Each row by its own factor.
template <class Value>
SNIPE_INLINE void scale_rows(Matrix<Value> a, Vector<Value> by) {
  if constexpr (Team::alone) {
    for (Index i = 0; i < a.rows; ++i) scale(a.row(i), by[i]);
  } else {
    assign(a, [&](Index i, Index k) { return by[i] * a(i, k); });
  }
}

/// a = diagonal · I outside the lanes to keep.
template <class Who = Team, class Value>
SNIPE_KERNEL void reset(Matrix<Value> a, Same<Value> diagonal, Mask<Value> keep = Mask<Value>()) {
  if (a.empty() || !any(!keep)) return;
  assign<Who>(
      a, [&](Index i, Index j) { return select(keep, a(i, j), i == j ? diagonal : Value(0)); });
}

template <class Value>
SNIPE_INLINE Value dot(Vector<Value> x, Vector<Value> y) {
  Value sum = 0;
  SNIPE_FOR (Index i = 0; i < x.size; ++i) sum = mul_add(x[i], y[i], sum);
  return sum;
}

template <class Value>
SNIPE_ANSWER Value sum_of(Matrix<Value> a) {
  Value sum = 0;
  Team::each(a.rows, a.cols, [&](Index i, Index j) { sum += a(i, j); });
  return Team::reduce(sum, Plus{});
}

/// One thread's Σ a[k] b[k]. Eight partial sums hide each other's latency.
template <class Value>
SNIPE_KERNEL Value sum_of_products(const Value* a, const Value* b, Index size) {
  using Eight = Tile<Value, 8>;
  Eight sums = Eight::zero();
  Index k = 0;
  for (; k + 8 <= size; k += 8) sums.add(Eight::load(a + k, 1), Eight::load(b + k, 1));
  Value rest = 0;
  for (; k < size; ++k) rest = mul_add(a[k], b[k], rest);
  return ((sums[0] + sums[4]) + (sums[1] + sums[5])) + ((sums[2] + sums[6]) + (sums[3] + sums[7])) +
         rest;
}

/// Σ a(i, j) b(i, j), for matrices in one piece.
template <class Value>
SNIPE_INLINE Value inner_product(Matrix<Value> a, Matrix<Value> b) {
  return sum_of_products(a.data, b.data, a.rows * a.cols);
}

template <class Value>
SNIPE_INLINE bool is_in_one_piece(const Matrix<Value>& a) {
  return a.row_step == a.cols && a.col_step == 1;
}

template <class Value>
SNIPE_ANSWER Value sum_of_squares(Matrix<Value> a) {
  if constexpr (Team::alone) {
    if (is_in_one_piece(a) || is_in_one_piece(a.t())) return inner_product(a, a);
  }
  Value sum = 0;
  const auto add = [&](Matrix<Value> x) SNIPE_INLINE_LAMBDA {
    Team::each(x.rows, x.cols, [&](Index i, Index j) { sum = mul_add(x(i, j), x(i, j), sum); });
  };
  where_they_lie(add, a);
  return Team::reduce(sum, Plus{});
}

/// Adds each column's sum of squares.
template <class Value>
SNIPE_KERNEL void add_column_squares(Vector<Value> out, Matrix<Value> a) {
  SNIPE_FOR (Index j = 0; j < a.rows; ++j) {
    const Vector<Value> row = a.row(j);
    each_tile(out, row, [=](Index i, auto width) {
      auto sum = out.load(i, width);
      sum.add(row.load(i, width), row.load(i, width));
      out.store(i, sum);
    });
  }
}

/// y += a x.
template <class Value>
SNIPE_INLINE void add_multiple(Vector<Value> y, Same<Value> a, Vector<Value> x) {
  in_tiles(y, x, [=](Index k, auto width) {
    auto sum = y.load(k, width);
    sum.add(a, x.load(k, width));
    y.store(k, sum);
  });
}

template <class Value>
SNIPE_KERNEL void add_multiple(Matrix<Value> to, Same<Value> a, Matrix<Value> from) {
  in_tiles(to, from, [=](auto y, auto x, Index k, auto width) {
    auto sum = y.load(k, width);
    sum.add(a, x.load(k, width));
    y.store(k, sum);
  });
}

/// Each member that asks sums it for itself.
template <class Value>
SNIPE_INLINE Value trace(Matrix<Value> a) {
  Value sum = 0;
  SNIPE_INNER_FOR (a.rows, Index i = 0; i < a.rows; ++i) sum += a(i, i);
  return sum;
}

}  // namespace snipe::SNIPE_TARGET
