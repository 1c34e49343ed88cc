// Moves rows of a matrix into the lanes of packs, and back, by transposing in registers.
#pragma once

#include <utility>

#include "common/lanes.hpp"
#include "cpu/pack.hpp"

namespace snipe::SNIPE_TARGET {

/// A pack's worth of consecutive rows. Lanes that lie past the last row repeat it.
template <class T>
class Lanes<T, Pack<T>> {
 public:
  /// Entries that are moved at a time: 16 bytes of each row.
  static constexpr int run = 16 / sizeof(T);

  /// The entries of each row must be neighbours.
  SNIPE_INLINE Lanes(Matrix<T> a, Index first) {
    SNIPE_UNROLLED_FOR (int k = 0; k < size; ++k) rows_[k] = a.row(min(first + k, a.rows - 1)).data;
  }

  template <class Take>
  SNIPE_INLINE void read(Index col, Index count, Take take) const {
    in_short_runs(
        count,
        [&](Index i) SNIPE_INLINE_LAMBDA {
          Register<T> square[run];
          SNIPE_UNROLLED_FOR (int k = 0; k < run; ++k) square[k] = joined<size>(k, col + i);
          transpose(square);
          SNIPE_UNROLLED_FOR (int k = 0; k < run; ++k) take(i + k, Pack<T>(square[k]));
        },
        [&](Index i) SNIPE_INLINE_LAMBDA {
          Register<T> column;
          SNIPE_UNROLLED_FOR (int k = 0; k < size; ++k) column[k] = rows_[k][col + i];
          take(i, Pack<T>(column));
        });
  }

  /// Lanes that repeat a row must be alike.
  template <class Give>
  SNIPE_INLINE void write(Index col, Index count, Give give) const {
    in_short_runs(
        count,
        [&](Index i) SNIPE_INLINE_LAMBDA {
          Register<T> square[run];
          SNIPE_UNROLLED_FOR (int k = 0; k < run; ++k) square[k] = give(i + k).v;
          transpose(square);
          SNIPE_UNROLLED_FOR (int k = 0; k < size; ++k)
            __builtin_memcpy(rows_[k] + col + i,
                             reinterpret_cast<const T*>(&square[k % run]) + k / run * run, 16);
        },
        [&](Index i) SNIPE_INLINE_LAMBDA {
          const Pack<T> column = give(i);
          SNIPE_UNROLLED_FOR (int k = 0; k < size; ++k) rows_[k][col + i] = lane(column, k);
        });
  }

 private:
  static constexpr int size = Pack<T>::size;

  /// The last run overlaps the one before. Too few entries for one go singly.
  template <class Run, class Single>
  SNIPE_INLINE static void in_short_runs(Index count, Run whole, Single single) {
    for (Index i = 0; count >= run && i < count; i += run) whole(min(i, count - run));
    for (Index i = 0; count < run && i < count; ++i) single(i);
  }

  /// The runs from column `col` on of rows k, k + run, and so on: `Length` entries in all.
  template <int Length>
  SNIPE_INLINE auto joined(int k, Index col) const {
    if constexpr (Length == run) {
      typename RegisterOf<T, 16>::Type entries;
      __builtin_memcpy(&entries, rows_[k] + col, 16);
      return entries;
    } else {
      return [&]<int... I>(std::integer_sequence<int, I...>) SNIPE_INLINE_LAMBDA {
        return __builtin_shufflevector(joined<Length / 2>(k, col),
                                       joined<Length / 2>(k + Length / 2, col), I...);
      }
      (std::make_integer_sequence<int, Length>{});
    }
  }

  /// Interleaves the lower or upper halves of each 16 bytes of a and b.
  template <int Half, int... I>
  SNIPE_INLINE static Register<T> interleaved(Register<T> a, Register<T> b,
                                              std::integer_sequence<int, I...> /*places*/) {
    return __builtin_shufflevector(
        a, b, (I % 2 * size + I / run * run + Half * run / 2 + I % run / 2)...);
  }

  /// Transposes the square that each 16 bytes of the registers make.
  SNIPE_INLINE static void transpose(Register<T> (&square)[run]) {
    constexpr std::make_integer_sequence<int, size> places;
    SNIPE_UNROLLED_FOR (int round = 1; round < run; round *= 2) {
      Register<T> next[run];
      SNIPE_UNROLLED_FOR (int k = 0; k < run / 2; ++k) {
        next[2 * k] = interleaved<0>(square[k], square[k + run / 2], places);
        next[2 * k + 1] = interleaved<1>(square[k], square[k + run / 2], places);
      }
      SNIPE_UNROLLED_FOR (int k = 0; k < run; ++k) square[k] = next[k];
    }
  }

  T* rows_[size];
};

/// Sets the rows of `to` from `first` on to the lanes of `from`.
template <Scalar T>
SNIPE_KERNEL void out_of_lanes(const Matrix<T>& to, Index first, const Pack<T>* from) {
  Lanes<T>(to, first).write(0, to.cols, [=](Index i) SNIPE_INLINE_LAMBDA { return from[i]; });
}

}  // namespace snipe::SNIPE_TARGET
