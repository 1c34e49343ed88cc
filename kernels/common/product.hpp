// Matrix products, in tiles whose size is known to the compiler so that sums stay in registers.
#pragma once

#include "common/arena.hpp"
#include "common/held_row.hpp"

namespace snipe::SNIPE_TARGET {

/// The tile at (row, col) of a b, or of start + a b, summed in the order of the inner index. It
/// reads all before it writes.
template <int Rows, int Cols, class Value>
SNIPE_INLINE void product_tile(Matrix<Value> out, Matrix<Value> start, Matrix<Value> a,
                               Matrix<Value> b, Index row, Index col, bool adds) {
  Tile<Value, Cols> sum[Rows];
  SNIPE_UNROLLED_FOR (int i = 0; i < Rows; ++i)
    sum[i] = adds ? start.row(row + i).load(col, Width<Cols>{}) : Tile<Value, Cols>::zero();
  SNIPE_FOR (Index k = 0; k < a.cols; ++k) {
    Value lefts[Rows];
    SNIPE_UNROLLED_FOR (int i = 0; i < Rows; ++i) lefts[i] = a(row + i, k);
    add_outer(sum, lefts, &b(k, col), b.col_step);
  }
  SNIPE_UNROLLED_FOR (int i = 0; i < Rows; ++i) out.row(row + i).store(col, sum[i]);
}

template <class Value>
SNIPE_INLINE Index product_width(Matrix<Value> out, Matrix<Value> b) {
  return out.col_step == 1 && b.col_step == 1 ? Tiling<Value>::cols : 1;
}

template <int Cols, class Value>
SNIPE_INLINE void product_strip(Matrix<Value> out, Matrix<Value> start, Matrix<Value> a,
                                Matrix<Value> b, Index col, bool adds) {
  constexpr int rows = Tiling<Value>::rows;
  if constexpr (Cols > 1)
    out.col_step = start.col_step = b.col_step = 1;  // so that the compiler knows
  Index row = 0;
  SNIPE_FOR (; row + rows <= a.rows; row += rows)
    product_tile<rows, Cols>(out, start, a, b, row, col, adds);
  SNIPE_FOR (; rows > 1 && row < a.rows; ++row)
    product_tile<1, Cols>(out, start, a, b, row, col, adds);
}

template <class Value>
SNIPE_KERNEL void product_in_tiles(Matrix<Value> out, Matrix<Value> a, Matrix<Value> b, bool adds) {
  const Index widest = product_width(out, b);
  SNIPE_FOR (Index col = 0; col < b.cols; col += widest) {
    with_width<Tiling<Value>::cols>(min(widest, b.cols - col), [&](auto width) SNIPE_INLINE_LAMBDA {
      constexpr int cols = decltype(width)::size;
      if constexpr (Team::alone && cols > 1 && KnownSizes::has(cols)) {
        if (a.cols == cols && a.col_step == 1 && b.row_step == cols) {  // b is a small square
          return product_strip<cols, Value>(out, out, {a.data, a.rows, cols, a.row_step, 1},
                                            Sized(b.data, width, width), col, adds);
        }
      }
      product_strip<cols>(out, out, a, b, col, adds);
    });
  }
}

/// A member for each entry. `inner` is a's number of columns.
template <class Out, class Left, class Right, class Inner>
SNIPE_INLINE void product_entries(Out out, Left a, Right b, Inner inner, bool adds) {
  assign(out, [&](Index i, Index j) SNIPE_INLINE_LAMBDA {
    const auto* x = &a(i, 0);
    const auto* y = &b(0, j);
    auto sum = adds ? out(i, j) : 0;
    const auto add = [&](auto count) SNIPE_INLINE_LAMBDA {
      SNIPE_SIZED_FOR (count, Index k = 0; k < count; ++k, x += a.col_step, y += b.row_step)
        sum = mul_add(*x, *y, sum);
    };
    if constexpr (std::is_same_v<Inner, Index>) {
      SNIPE_FOR (Index k = 0; k < inner / 4; ++k) add(Width<4>{});
      add(inner % 4);
    } else {
      add(inner);
    }
    return sum;
  });
}

template <class Value>
SNIPE_KERNEL void product_by_entries(Matrix<Value> out, Matrix<Value> a, Matrix<Value> b,
                                     bool adds) {
  const auto known = [&](auto inner) SNIPE_INLINE_LAMBDA {
    product_entries(near(out), near(a), near(b), inner, adds);
    return true;
  };
  if (are_near(out, a, b) && KnownSizes::with(a.cols, known)) return;
  where_they_lie([&](auto... views)
                     SNIPE_INLINE_LAMBDA { product_entries(views..., a.cols, adds); },
                 out, a, b);
}

/// A member for each `Cols` entries of a row; or several, if those are few and their sums long.
/// A row's last tile overlaps the one before.
template <int Cols, class Who, class Value>
SNIPE_KERNEL void product_by_members(Matrix<Value> out, Matrix<Value> a, Matrix<Value> b,
                                     bool adds) {
  const auto product = [=](auto to, auto left, auto right) SNIPE_INLINE_LAMBDA {
    const Index tiles = (right.cols + Cols - 1) / Cols;
    Who::template sums<Value, Cols>(
        left.rows * tiles, left.cols,
        [&](Index item, auto share, Value(&sum)[Cols]) SNIPE_INLINE_LAMBDA {
          const Vector<Value> x = left.row(item / tiles);
          const Vector<Value> y = right.t().row(min(item % tiles * Cols, right.cols - Cols));
          SNIPE_FOR (Index k = share.first; k < x.size; k += share.stride) {
            SNIPE_UNROLLED_FOR (int j = 0; j < Cols; ++j)
              sum[j] = mul_add(x[k], (&y[k])[j], sum[j]);
          }
        },
        [&](Index item, const Value(&sum)[Cols]) SNIPE_INLINE_LAMBDA {
          const Vector<Value> row = to.row(item / tiles);
          const Index own = item % tiles * Cols;
          const Index col = min(own, right.cols - Cols);
          SNIPE_UNROLLED_FOR (int j = 0; j < Cols; ++j) {
            if (Cols == 1 || col + j >= own) row[col + j] = adds ? row[col + j] + sum[j] : sum[j];
          }
        });
  };
  where_they_lie(product, out, a, b);
}

template <class Who = Team, class Value>
SNIPE_INLINE void product(Matrix<Value> out, Matrix<Value> a, Matrix<Value> b, bool adds) {
  if constexpr (Who::alone) {
    product_in_tiles(out, a, b, adds);
  } else if (a.cols < 64 && a.rows < 2 * Who::size()) {
    product_by_entries(out, a, b, adds);
  } else if (b.cols >= Tiling<Value>::cols && b.col_step == 1) {
    product_by_members<Tiling<Value>::cols, Who>(out, a, b, adds);
  } else {
    product_by_members<1, Who>(out, a, b, adds);
  }
}

/// out = a b.
template <class Who = Team, class Value>
SNIPE_INLINE void multiply(Matrix<Value> out, Matrix<Value> a, Matrix<Value> b) {
  product<Who>(out, a, b, false);
}

/// out += a b.
template <class Value>
SNIPE_INLINE void multiply_add(Matrix<Value> out, Matrix<Value> a, Matrix<Value> b) {
  product(out, a, b, true);
}

/// out = start + a b.
template <class Value>
SNIPE_INLINE void add_product(Matrix<Value> out, Matrix<Value> start, Matrix<Value> a,
                              Matrix<Value> b) {
  copy(out, start);
  multiply_add(out, a, b);
}

/// A product that is worth copying parts of its factors for. kernels/cpu/large_product.hpp does.
template <class Value>
SNIPE_INLINE void large_product(Matrix<Value> out, Matrix<Value> a, Matrix<Value> b, bool adds) {
  product(out, a, b, adds);
}

/// Copies the lower triangle to the upper.
template <class Value>
SNIPE_KERNEL void mirror(Matrix<Value> a) {
  Team::split(a.rows, a.rows, [&](Index i, auto share) {
    SNIPE_FOR (Index j = share.first; j < i; j += share.stride) a(j, i) = a(i, j);
  });
}

/// Adds aᵀ a to the lower triangle of `out`, and to some entries above it.
template <class Value>
SNIPE_KERNEL void add_lower_square(Matrix<Value> out, Matrix<Value> a) {
  constexpr Index band = Team::alone ? 3 * lanes<typename Widest<Value>::Type> : 32;
  SNIPE_FOR (Index j = 0; j < a.cols; j += band) {
    const Matrix<Value> right = a.columns(j, min(band, a.cols - j));
    large_product(out.part(j, a.cols - j).columns(j, right.cols), a.t().part(j, a.cols - j), right,
                  true);
  }
}

/// A copy of a, cut from the arena.
template <class View, class Value>
SNIPE_INLINE View stored(View a, Arena<Value>& spare) {
  const View out = spare.matrix(a.rows, a.cols);
  copy(out, a);
  return out;
}

/// aᵀ, as the second factor of a product. Tiles need it copied.
template <class Value>
SNIPE_INLINE Matrix<Value> transposed(Matrix<Value> a, Arena<Value>& spare) {
  return Team::alone ? stored(a.t(), spare) : a.t();
}

/// Rows that a lone thread copies aside at a time when it multiplies a tall matrix in place.
inline constexpr Index panel = 16;

/// a = a b, for a square b, with each row of a in a member's registers.
template <class Tall, class Square>
SNIPE_INLINE void multiply_held_rows(Tall a, Square b) {
  using Row = decltype(held(a, 0));
  constexpr int size = decltype(a.cols)::size;
  if constexpr (size <= 5) {  // all of b fits in registers too
    Row rows[size];
    SNIPE_UNROLLED_FOR (int k = 0; k < size; ++k) rows[k] = held(b, k);
    Team::each(a.rows, [&](Index i) SNIPE_INLINE_LAMBDA {
      const Row row = held(a, i);
      Row sum{};
      SNIPE_UNROLLED_FOR (int k = 0; k < size; ++k) add_multiple(sum, row[k], rows[k]);
      put_back(a, i, sum);
    });
  } else {
    using Part = typename Row::Part;
    Team::each(a.rows, [&](Index i) SNIPE_INLINE_LAMBDA {
      const Row row = held(a, i);
      SNIPE_FOR (Index col = 0; col < size; col += Part::size) {
        Part sum{};
        SNIPE_UNROLLED_FOR (int k = 0; k < size; ++k) {
          const Part right = *reinterpret_cast<const Part*>(&b(k, col));
          SNIPE_UNROLLED_FOR (int c = 0; c < Part::size; ++c)
            sum.values[c] = mul_add(row[k], right.values[c], sum.values[c]);
        }
        *reinterpret_cast<Part*>(&a(i, col)) = sum;
      }
    });
  }
}

/// a = a b, for a square b.
template <class Value>
SNIPE_KERNEL void multiply_in_place(Matrix<Value> a, Matrix<Value> b, Arena<Value> spare) {
  const auto by_rows = [](auto... views) SNIPE_INLINE_LAMBDA { multiply_held_rows(views...); };
  if (if_known_columns(by_rows, a, b)) return;
  if (b.cols <= product_width(a, b)) {  // one tile holds a whole row
    if constexpr (Team::alone) return multiply(a, a, b);
    return with_width<Tiling<Value>::cols>(b.cols, [&](auto width) {
      Team::each(a.rows,
                 [&](Index i) { product_tile<1, decltype(width)::size>(a, a, a, b, i, 0, false); });
    });
  }
  const Matrix<Value> aside = spare.matrix(Team::alone ? panel : a.rows, a.cols);
  SNIPE_FOR (Index first = 0; first < a.rows; first += aside.rows) {
    const Matrix<Value> rows = a.part(first, min(aside.rows, a.rows - first));
    copy(aside.top(rows.rows), rows);
    multiply(rows, aside.top(rows.rows), b);
  }
}

/// a = mᵀ a m, for square matrices.
template <class Who = Team, class Square, class Value>
SNIPE_INLINE void change_basis(Square a, Square m, Arena<Value> spare) {
  const Square half = [&]() SNIPE_INLINE_LAMBDA {
    if constexpr (Who::alone && !Team::alone) {
      return spare.own_matrix(a.rows, a.rows);
    } else {
      return spare.matrix(a.rows, a.rows);
    }
  }();
  multiply<Who>(half, a, m);
  multiply<Who>(a, m.t(), half);
}

}  // namespace snipe::SNIPE_TARGET
