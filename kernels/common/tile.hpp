// A few neighbouring entries of a row, held in registers. For a tracker that runs alone,
// kernels/cpu/scalar_tile.hpp puts them side by side in SIMD registers, which changes no bit.
#pragma once

#include <utility>

#include "common/value.hpp"

namespace snipe::SNIPE_TARGET {

/// One entry and a shorter tile, because GCC keeps neither an array nor a const struct in
/// registers.
template <class Value, int Size>
struct Tile {
  static constexpr int size = 1;  ///< Entries in the head.
  using Rest = Tile<Value, Size - 1>;
  Value head;
  Rest rest;

  SNIPE_INLINE static Tile zero() { return {0, Rest::zero()}; }
  SNIPE_INLINE static Tile load(const Value* first, Index step) {
    return {*first, Rest::load(first + step, step)};
  }
  SNIPE_INLINE void store(Value* first, Index step) const {
    *first = head;
    rest.store(first + step, step);
  }
  SNIPE_INLINE Value operator[](int k) const { return k == 0 ? head : rest[k - 1]; }
  SNIPE_INLINE Tile times(Value a) const { return {a * head, rest.times(a)}; }
  SNIPE_INLINE Tile times(const Tile& a) const { return {a.head * head, rest.times(a.rest)}; }
  /// this += a x.
  SNIPE_INLINE void add(Value a, const Tile& x) {
    head = mul_add(a, x.head, head);
    rest.add(a, x.rest);
  }
  /// this += a x, entry by entry.
  SNIPE_INLINE void add(const Tile& a, const Tile& x) {
    head = mul_add(a.head, x.head, head);
    rest.add(a.rest, x.rest);
  }
};

template <class Value>
struct Tile<Value, 0> {
  SNIPE_INLINE static Tile zero() { return {}; }
  SNIPE_INLINE static Tile load(const Value* /*first*/, Index /*step*/) { return {}; }
  SNIPE_INLINE void store(Value* /*first*/, Index /*step*/) const {}
  SNIPE_INLINE Value operator[](int /*k*/) const { return 0; }
  SNIPE_INLINE Tile times(Value /*a*/) const { return {}; }
  SNIPE_INLINE Tile times(const Tile& /*a*/) const { return {}; }
  SNIPE_INLINE void add(Value /*a*/, const Tile& /*x*/) {}
  SNIPE_INLINE void add(const Tile& /*a*/, const Tile& /*x*/) {}
};

/// sums[i] += lefts[i] × the tile at `right`. kernels/cpu/scalar_tile.hpp has the CPU's.
template <int Rows, class Value, int Cols>
SNIPE_INLINE void add_outer(Tile<Value, Cols> (&sums)[Rows], const Value (&lefts)[Rows],
                            const Value* right, Index step) {
  Tile<Value, Cols> row = Tile<Value, Cols>::load(right, step);
  SNIPE_UNROLLED_FOR (int i = 0; i < Rows; ++i) sums[i].add(lefts[i], row);
}

template <class Value>
SNIPE_INLINE Value sum_of(Tile<Value, 4> x) {
  return (x[0] + x[2]) + (x[1] + x[3]);
}

/// How loops are cut so that their sums fit in the registers.
template <class Value>
struct Tiling {
  static constexpr int gram = 5;            ///< The side of a square of a Gram matrix.
  static constexpr int gram_corner = gram;  ///< That of the first, a multiple of it.
  static constexpr int rows = 1;            ///< Of a product.
  static constexpr int cols = 5;
  static constexpr int gram_rows = gram;  ///< Of that square, in one pass.
  static constexpr int run = 1;           ///< The best length of a tile. Above 1, steps must be 1.
};

/// A size that the compiler knows.
template <int Size>
struct Width {
  static constexpr int size = Size;
  SNIPE_INLINE constexpr operator Index() const { return Size; }
};

/// How far SNIPE_SIZED_FOR unrolls. Only the largest count lets nvcc wait for the loops around it.
template <class Size, int Otherwise = 1>
inline constexpr int unrolled = Otherwise;
template <int Size, int Otherwise>
inline constexpr int unrolled<Width<Size>, Otherwise> = INT32_MAX;

/// body(k) for each k below the size, in order. Unlike a SNIPE_SIZED_FOR, it is unrolled on a CPU
/// even if it has loops inside, which then have known lengths too.
template <class Size, class Body>
SNIPE_INLINE void in_order(Size size, Body body) {
#ifndef __CUDACC__
  if constexpr (!std::is_same_v<Size, Index>) {
    return [&]<Index... K>(std::integer_sequence<Index, K...>) SNIPE_INLINE_LAMBDA {
      (body(K), ...);
    }
    (std::make_integer_sequence<Index, Size::size>{});
  }
#endif
  SNIPE_SIZED_FOR (size, Index k = 0; k < size; ++k) body(k);
}

/// Calls body(Width<min(size, Largest)>), for a size of at least 1.
template <int Largest, class Body>
SNIPE_INLINE void with_width(Index size, Body body) {
  if constexpr (Largest > 1) {
    if (size < Largest) return with_width<Largest - 1>(size, body);
  }
  body(Width<Largest>{});
}

/// Covers `first` to `size`, which are less than 2 `Run` apart, with runs that are powers of two.
template <int Run, class Size, class Body>
SNIPE_INLINE void in_last_runs(Size size, Body body, Index first) {
  if (first + Run <= size) {
    body(first, Width<Run>{});
    first += Run;
  }
  if constexpr (Run > 1) in_last_runs<Run / 2>(size, body, first);
}

/// Covers 0 to `size` with calls of body(first, Width<Run>), and then of ever shorter ones.
template <int Run, class Size, class Body>
SNIPE_INLINE void in_runs(Size size, Body body, Index first = 0) {
  static_assert(Run == 3 || (Run & (Run - 1)) == 0);
  SNIPE_SIZED_FOR (size, ; first + Run <= size; first += Run) body(first, Width<Run>{});
  if constexpr (Run > 1) in_last_runs<(Run + 1) / 2>(size, body, first);
}

}  // namespace snipe::SNIPE_TARGET

// A build for one instruction set names the header of its own tiles here.
#ifdef SNIPE_TILES
#include SNIPE_TILES
#endif
