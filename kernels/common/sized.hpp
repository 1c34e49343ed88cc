// Views that carry their sizes as types. A leaf kernel whose body takes `auto` views is compiled
// once for each known size, and once more for any size. Methods never see the difference.
#pragma once

#include "common/matrix.hpp"

namespace snipe::SNIPE_TARGET {

/// A `Vector` whose size the compiler knows.
template <class Value, class Size>
struct SizedVector : Vector<Value> {
  Size size;
};

/// A matrix in one piece, each of whose sizes is an `Index` or a `Width`. It is also a `Matrix`, so
/// every general kernel takes it.
template <class Value, class Rows, class Cols>
struct Sized : Matrix<Value> {
  Rows rows;
  Cols cols;

  SNIPE_INLINE Sized(Value* first, Rows height, Cols width)
      : Matrix<Value>{first, height, width, width, 1}, rows(height), cols(width) {}
  SNIPE_INLINE Value& operator()(Index i, Index j) const { return this->data[i * cols + j]; }

  SNIPE_INLINE SizedVector<Value, Cols> row(Index i) const { return {Matrix<Value>::row(i), cols}; }

  struct Transposed : Matrix<Value> {
    Cols rows;
    Rows cols;

    SNIPE_INLINE static Transposed at(Value* first) { return Sized::at(first).t(); }
  };
  SNIPE_INLINE Transposed t() const { return {Matrix<Value>::t(), cols, rows}; }

  /// If both sizes are known, its place says all.
  SNIPE_INLINE static Sized at(Value* first) { return {first, Rows{}, Cols{}}; }
};

template <class Value, int Rows, int Cols>
using Small = Sized<Value, Width<Rows>, Width<Cols>>;

/// a - b, which is known if both are.
template <int A, int B>
SNIPE_INLINE Width<A - B> difference(Width<A> /*a*/, Width<B> /*b*/) {
  return {};
}
SNIPE_INLINE Index difference(Index a, Index b) { return a - b; }

/// A matrix in one piece, with sizes that `with_known_shapes` has given.
template <class Value, int Rows, int Cols>
SNIPE_INLINE Small<Value, Rows, Cols> shaped(Matrix<Value> a, Width<Rows> rows, Width<Cols> cols) {
  return {near(a).data, rows, cols};
}
template <class Value>
SNIPE_INLINE Matrix<Value> shaped(Matrix<Value> a, Index /*rows*/, Index /*cols*/) {
  return a;
}

template <class Value, int Size>
SNIPE_INLINE Value dot(SizedVector<Value, Width<Size>> x, Vector<Value> y) {
  Value sum = 0;
  SNIPE_UNROLLED_FOR (int i = 0; i < Size; ++i) sum = mul_add(x[i], y[i], sum);
  return sum;
}

/// Room for one thread's vector: in registers if its size is known, and otherwise that at `room`.
template <class Value, class Size>
struct OwnVector {
  SNIPE_INLINE Vector<Value> or_else(Vector<Value> room) { return room; }

  /// Calls work(x), or the same on a copy, which then goes back.
  template <class Work>
  SNIPE_INLINE void working_on(Vector<Value> x, Work work) {
    work(x);
  }
};
template <class Value, int Size>
struct OwnVector<Value, Width<Size>> {
  Value values[Size];

  SNIPE_INLINE SizedVector<Value, Width<Size>> or_else(Vector<Value> /*room*/) {
    return {{values, Size, 1}, {}};
  }

  template <class Work>
  SNIPE_INLINE void working_on(Vector<Value> x, Work work) {
    SNIPE_UNROLLED_FOR (int k = 0; k < Size; ++k) values[k] = x[k];
    work(or_else(x));
    SNIPE_UNROLLED_FOR (int k = 0; k < Size; ++k) x[k] = values[k];
  }
};

template <int... Known>
struct SizeList {
  SNIPE_INLINE static constexpr bool has([[maybe_unused]] int size) {
    return ((size == Known) || ...);
  }

  /// Returns body(Width<size>) if the size is in the list, and otherwise false.
  template <class Body>
  SNIPE_INLINE static bool with([[maybe_unused]] Index size, [[maybe_unused]] Body body) {
    bool done = false;
    static_cast<void>(((size == Known && (done = body(Width<Known>{}), true)) || ...));
    return done;
  }
};

/// The ranks that have kernels of their own. A GPU's serve only matrices in shared memory. A CPU's
/// build that is seldom run, or is slow to compile, has few. No bit depends on the list.
#ifdef SNIPE_FEW_SIZES
using CompiledSizes = SizeList<2, 5>;
#else
using CompiledSizes = SizeList<2, 3, 4, 5, 6, 7, 8, 10, 16>;
#endif
using KnownSizes =
    std::conditional_t<Team::alone || Team::has_near_memory, CompiledSizes, SizeList<>>;

/// Whether a square of this side gets a kernel of its own. On a GPU it must fit in registers. On a
/// CPU a larger one has loops that are long enough as they are.
template <class Value, int Side>
inline constexpr bool is_small_square = Team::alone ? Side <= 10
                                                    : Side* Side * sizeof(Value) <= 256;

/// Calls body(a, others...) for a square a: as a `Sized`, if its side is known and it lies in one
/// piece.
template <class Body, class Value, class... Others>
SNIPE_INLINE void with_known_side(Body body, Matrix<Value> a, Others... others) {
  const auto sized = [&](auto side) SNIPE_INLINE_LAMBDA {
    if constexpr (is_small_square<Value, side.size>)
      body(Sized(near(a).data, side, side), near(others)...);
    return is_small_square<Value, side.size>;
  };
  if (!(is_in_one_piece(a) && are_near(a, others...) && KnownSizes::with(a.rows, sized)))
    where_they_lie(body, a, others...);
}

}  // namespace snipe::SNIPE_TARGET
