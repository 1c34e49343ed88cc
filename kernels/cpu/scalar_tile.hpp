// The SIMD registers of a tracker that runs alone: they lie along its rows.
#pragma once

#include "common/tile.hpp"
#include "cpu/pack.hpp"

namespace snipe::SNIPE_TARGET {

/// The longest register that fits, and then a tile of the rest.
template <Scalar T, int Size>
requires(Size > 1) struct Tile<T, Size> {
  static constexpr int fitting = Size >= 16 ? 16 : Size >= 8 ? 8 : Size >= 4 ? 4 : 2;
  static constexpr int size = fitting < Pack<T>::size ? fitting : Pack<T>::size;
  using Head = typename RegisterOf<T, size * sizeof(T)>::Type;
  typedef Head Unaligned __attribute__((aligned(sizeof(T))));  // NOLINT(modernize-use-using)
  using Rest = Tile<T, Size - size>;

  Head head;
  Rest rest;

  SNIPE_INLINE static Tile zero() { return {Head{}, Rest::zero()}; }
  SNIPE_INLINE static Tile load(const T* first, Index /*step*/) {
    return {*reinterpret_cast<const Unaligned*>(first), Rest::load(first + size, 1)};
  }
  SNIPE_INLINE void store(T* first, Index /*step*/) const {
    *reinterpret_cast<Unaligned*>(first) = head;
    rest.store(first + size, 1);
  }
  SNIPE_INLINE T operator[](int k) const { return k < size ? head[k % size] : rest[k - size]; }
  SNIPE_INLINE Tile times(T a) const { return {a * head, rest.times(a)}; }
  SNIPE_INLINE Tile times(const Tile& a) const { return {a.head * head, rest.times(a.rest)}; }
  SNIPE_INLINE void add(T a, const Tile& x) {
    head = fused<T>(a - Head{}, x.head, head);
    rest.add(a, x.rest);
  }
  SNIPE_INLINE void add(const Tile& a, const Tile& x) {
    head = fused<T>(a.head, x.head, head);
    rest.add(a.rest, x.rest);
  }
};

template <Scalar T>
SNIPE_INLINE T sum_of(Tile<T, 4> x) {
  using Two = typename RegisterOf<T, 2 * sizeof(T)>::Type;
  const Two halves = Two{x[0], x[1]} + Two{x[2], x[3]};
  return halves[0] + halves[1];
}

/// The part of a tile from its register number `Part` on.
template <int Part, class AnyTile>
SNIPE_INLINE auto& from_part(AnyTile& tile) {
  if constexpr (Part == 0) {
    return tile;
  } else {
    return from_part<Part - 1>(tile.rest);
  }
}

template <int Part, int Rows, class Value, int Cols>
SNIPE_INLINE void add_outer_from(Tile<Value, Cols> (&sums)[Rows], const Value (&lefts)[Rows],
                                 const Value* right, Index step) {
  if constexpr (requires { from_part<Part>(sums[0]).head; }) {
    constexpr int size = std::remove_reference_t<decltype(from_part<Part>(sums[0]))>::size;
    auto x = Tile<Value, size>::load(right, step);
    x.head = in_register(x.head);
    SNIPE_UNROLLED_FOR (int i = 0; i < Rows; ++i) {
      Tile<Value, size> sum{from_part<Part>(sums[i]).head, {}};
      sum.add(lefts[i], x);
      from_part<Part>(sums[i]).head = sum.head;
    }
    add_outer_from<Part + 1>(sums, lefts, right + size * step, step);
  }
}

/// A register of the right factor at a time, which is loaded once.
template <int Rows, class Value, int Cols>
requires(Rows > 1)
    SNIPE_INLINE void add_outer(Tile<Value, Cols> (&sums)[Rows], const Value (&lefts)[Rows],
                                const Value* right, Index step) {
  add_outer_from<0>(sums, lefts, right, step);
}

template <Scalar T>
struct Tiling<T> {
  static constexpr int gram = 5;
  static constexpr int gram_corner = register_bytes == 16 ? 5 : 10;
  static constexpr int gram_rows = 5;
  static constexpr int rows = register_bytes == 16 ? 2 : 3;
  static constexpr int cols = 10;
  static constexpr int run = register_bytes == 16 ? 2 : 4;
};

template <class T>
struct Tiling<Pack<T>> {
  static constexpr bool roomy = register_bytes == 64;  // 32 registers, not 16
  static constexpr int gram = 5;
  static constexpr int gram_corner = 5;
  static constexpr int gram_rows = roomy ? 5 : 2;
  static constexpr int rows = roomy ? 4 : 2;
  static constexpr int cols = 5;
  static constexpr int run = 1;
};

}  // namespace snipe::SNIPE_TARGET
