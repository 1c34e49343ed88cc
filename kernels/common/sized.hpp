// Views that carry their sizes as types. A leaf kernel whose body takes `auto` views is compiled
// once for each known size, and once more for any size. Methods never see the difference.
#pragma once

#include "common/matrix.hpp"

namespace snipe::SNIPE_TARGET {

/// A matrix in one piece, each of whose sizes is an `Index` or a `Width`. It is also a `Matrix`, so
/// every general kernel takes it.
template <class Value, class Rows, class Cols>
struct Sized : Matrix<Value> {
  Rows rows;
  Cols cols;

  SNIPE_INLINE Sized(Value* first, Rows height, Cols width)
      : Matrix<Value>{first, height, width, width, 1}, rows(height), cols(width) {}
  SNIPE_INLINE Value& operator()(Index i, Index j) const { return this->data[i * cols + j]; }
};

/// How far SNIPE_SIZED_FOR unrolls.
template <class Size>
inline constexpr int unrolled = 1;
template <int Size>
inline constexpr int unrolled<Width<Size>> = Size;

template <int... Known>
struct SizeList {
  SNIPE_INLINE static constexpr bool has([[maybe_unused]] int size) {
    return ((size == Known) || ...);
  }

  /// Calls body(Width<size>) if the size is in the list, and returns whether it is.
  template <class Body>
  SNIPE_INLINE static bool with([[maybe_unused]] Index size, [[maybe_unused]] Body body) {
    return ((size == Known && (body(Width<Known>{}), true)) || ...);
  }
};

/// The one list of the ranks that have kernels of their own. The CPU's must hold 1, 2 and 3.
using KnownSizes = std::conditional_t<Team::alone, SizeList<1, 2, 3, 4, 5, 6>, SizeList<>>;

/// Calls body(a) for a square a: as a `Sized`, if its side is known and it lies in one piece.
template <class Value, class Body>
SNIPE_INLINE void with_known_side(Matrix<Value> a, Body body) {
  const auto sized = [&](auto side) SNIPE_INLINE_LAMBDA { body(Sized(a.data, side, side)); };
  if (!(a.row_step == a.rows && a.col_step == 1 && KnownSizes::with(a.rows, sized))) body(a);
}

}  // namespace snipe::SNIPE_TARGET
