// The large products of a tracker that runs alone. A few columns of the second factor are copied
// into whole, aligned registers, and then meet all rows of the first. No bit differs from
// `product`.
#pragma once

#include "common/matrix.hpp"
#include "cpu/pack.hpp"

namespace snipe::SNIPE_TARGET {

/// The first `count` numbers, and then zeros.
template <class T>
SNIPE_INLINE Pack<T> load_some(const T* first, Index step, Index count) {
  Pack<T> pack(0);
  if (count >= Pack<T>::size && step == 1) {
    __builtin_memcpy(&pack.v, first, sizeof pack);
  } else {
    SNIPE_UNROLLED_FOR (int k = 0; k < Pack<T>::size; ++k)
      pack.v[k] = k < count ? first[k * step] : 0;
  }
  return pack;
}

template <class T>
SNIPE_INLINE void store_some(T* first, Index step, Index count, Pack<T> pack) {
  if (count >= Pack<T>::size && step == 1) {
    __builtin_memcpy(first, &pack.v, sizeof pack);
  } else {
    SNIPE_UNROLLED_FOR (int k = 0; k < Pack<T>::size; ++k) {
      if (k < count) first[k * step] = pack.v[k];
    }
  }
}

/// Two rows and two columns at a time. The entries of each row must be neighbours.
template <Scalar T>
SNIPE_KERNEL void transpose(Matrix<T> to, Matrix<T> from) {
  using Two = Tile<T, 2>;
  const Index rows = to.rows / 2 * 2;
  const Index cols = to.cols / 2 * 2;
  for (Index i = 0; i < rows; i += 2) {
    T* const upper = to.row(i).data;
    T* const lower = to.row(i + 1).data;
    for (Index j = 0; j < cols; j += 2) {
      const Two a = Two::load(from.row(j).data + i, 1);
      const Two b = Two::load(from.row(j + 1).data + i, 1);
      Two{{a[0], b[0]}, {}}.store(upper + j, 1);
      Two{{a[1], b[1]}, {}}.store(lower + j, 1);
    }
  }
  copy(to.part(rows, to.rows - rows), from.t().part(rows, to.rows - rows));
  if (cols < to.cols) copy(to.columns(cols, 1), from.part(cols, 1).t());
}

/// Rows that lie past the end repeat the last, and are not stored.
template <int Rows, int Packs, class T>
SNIPE_KERNEL void multiply_columns(Matrix<T> out, Matrix<T> a, const Pack<T>* packed, bool adds) {
  constexpr Index size = Pack<T>::size;
  for (Index first = 0; first < out.rows; first += Rows) {
    Register<T> sum[Rows][Packs];
    const T* left[Rows];
    SNIPE_UNROLLED_FOR (int i = 0; i < Rows; ++i) {
      const Index row = min(first + i, out.rows - 1);
      left[i] = &a(row, 0);
      SNIPE_UNROLLED_FOR (int p = 0; p < Packs; ++p) {
        sum[i][p] = adds ? load_some(&out(row, p * size), out.col_step,
                                     p + 1 < Packs ? size : out.cols - p * size)
                               .v
                         : Register<T>{};
      }
    }
    for (Index k = 0, at = 0; k < a.cols; ++k, at += a.col_step) {
      SNIPE_UNROLLED_FOR (int i = 0; i < Rows; ++i) {
        const Pack<T> x(left[i][at]);
        SNIPE_UNROLLED_FOR (int p = 0; p < Packs; ++p)
          sum[i][p] = fused<T>(x.v, packed[k * Packs + p].v, sum[i][p]);
      }
    }
    SNIPE_UNROLLED_FOR (int i = 0; i < Rows; ++i) {
      if (first + i >= out.rows) break;
      SNIPE_UNROLLED_FOR (int p = 0; p < Packs; ++p)
        store_some<T>(&out(first + i, p * size), out.col_step,
                      p + 1 < Packs ? size : out.cols - p * size, sum[i][p]);
    }
  }
}

template <Scalar T>
SNIPE_KERNEL void large_product(Matrix<T> out, Matrix<T> a, Matrix<T> b, bool adds) {
  constexpr Index size = Pack<T>::size;
  constexpr Index depth = 128;
  constexpr Index height = 256;  // of the rows of a that stay in cache
  Pack<T> packed[depth * 3];
  for (Index k = 0; k < a.cols; k += depth) {
    const Matrix<T> right = b.part(k, min(depth, a.cols - k));
    for (Index i = 0; i < a.rows; i += height) {
      const Matrix<T> left = a.part(i, min(height, a.rows - i)).columns(k, right.rows);
      for (Index col = 0; col < b.cols; col += 3 * size) {
        const Matrix<T> tile = out.part(i, left.rows).columns(col, min(3 * size, b.cols - col));
        with_width<3>((tile.cols + size - 1) / size, [&](auto width) {
          constexpr int packs = decltype(width)::size;
          for (Index j = 0; j < right.rows; ++j) {
            SNIPE_UNROLLED_FOR (int p = 0; p < packs; ++p)
              packed[j * packs + p] =
                  load_some(&right(j, col + p * size), b.col_step, tile.cols - p * size);
          }
          multiply_columns<packs == 3 ? 4 : 6, packs>(tile, left, packed, adds || k > 0);
        });
      }
    }
  }
}

}  // namespace snipe::SNIPE_TARGET
