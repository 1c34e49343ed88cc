// The rows of a tall matrix, in a GPU thread's registers if their length is known. A kernel takes
// each with `held` and returns it with `put_back`; for any other matrix it then works in place.
#pragma once

#include "common/sized.hpp"

namespace snipe::SNIPE_TARGET {

/// Values that a GPU moves in one instruction.
template <class Value, int Bytes = 16>
struct alignas(Bytes) Chunk {
  static constexpr int size = Bytes / sizeof(Value);
  Value values[size];
};

template <class Value, int Size>
struct HeldRow {
  static constexpr int bytes = Size * sizeof(Value);
  /// The largest of which a row is a multiple.
  using Part = Chunk<Value, bytes % 16 == 0 ? 16 : bytes % 8 == 0 ? 8 : 4>;

  /// The column that is held in place k. If a row's size is a power of two, all rows start in the
  /// same few banks of shared memory. So members take the parts in different orders, by their
  /// `twist`.
  SNIPE_INLINE static Index column(Index k, Index twist) {
    return (Size & (Size - 1)) == 0 ? k ^ (twist * Part::size & (Size - 1)) : k;
  }

  Part parts[Size / Part::size];

  SNIPE_INLINE Value& operator[](Index k) { return parts[k / Part::size].values[k % Part::size]; }
  SNIPE_INLINE Value operator[](Index k) const {
    return parts[k / Part::size].values[k % Part::size];
  }
};

template <class Value, int Size>
using KnownColumns = Sized<Value, Index, Width<Size>>;

template <class Value, class Rows, int Size>
SNIPE_INLINE HeldRow<Value, Size> held(const Sized<Value, Rows, Width<Size>>& a, Index i,
                                       Index twist = 0) {
  using Row = HeldRow<Value, Size>;
  Row row;
  SNIPE_UNROLLED_FOR (int k = 0; k < Size / Row::Part::size; ++k)
    row.parts[k] = *reinterpret_cast<const typename Row::Part*>(
        &a(i, Row::column(k * Row::Part::size, twist)));
  return row;
}

template <class Value>
SNIPE_INLINE Vector<Value> held(const Matrix<Value>& a, Index i, Index /*twist*/ = 0) {
  return a.row(i);
}

template <class Value, int Size>
SNIPE_INLINE void put_back(const Matrix<Value>& a, Index i, const HeldRow<Value, Size>& row,
                           Index twist = 0) {
  using Row = HeldRow<Value, Size>;
  SNIPE_UNROLLED_FOR (int k = 0; k < Size / Row::Part::size; ++k)
    *reinterpret_cast<typename Row::Part*>(a.data + i * Size +
                                           Row::column(k * Row::Part::size, twist)) = row.parts[k];
}

template <class Value>
SNIPE_INLINE void put_back(const Matrix<Value>& /*a*/, Index /*i*/, Vector<Value> /*row*/,
                           Index /*twist*/ = 0) {}

template <class Value, int Size>
SNIPE_INLINE Value dot(const HeldRow<Value, Size>& x, const HeldRow<Value, Size>& y) {
  Value sum = 0;
  SNIPE_UNROLLED_FOR (int k = 0; k < Size; ++k) sum = mul_add(x[k], y[k], sum);
  return sum;
}

template <class Value, int Size>
SNIPE_INLINE void add_multiple(HeldRow<Value, Size>& y, Same<Value> a,
                               const HeldRow<Value, Size>& x) {
  SNIPE_UNROLLED_FOR (int k = 0; k < Size; ++k) y[k] = mul_add(a, x[k], y[k]);
}

/// For matrices with as many columns as each other. If that number is known, and they lie in a
/// GPU's shared memory in one piece each, calls body(them as `KnownColumns`) and returns true.
template <class Body, class Value, class... Others>
SNIPE_INLINE bool if_known_columns([[maybe_unused]] Body body, [[maybe_unused]] Matrix<Value> a,
                                   [[maybe_unused]] Others... others) {
  if constexpr (Team::has_near_memory) {
    const auto starts = (reinterpret_cast<std::uintptr_t>(a.data) | ... |
                         reinterpret_cast<std::uintptr_t>(others.data));
    const auto known = [&](auto cols) SNIPE_INLINE_LAMBDA {
      if (starts % alignof(HeldRow<Value, cols.size>) != 0) return false;
      body(Sized(near(a).data, a.rows, cols), Sized(near(others).data, others.rows, cols)...);
      return true;
    };
    const bool suit =
        are_near(a, others...) && (is_in_one_piece(a) && ... && is_in_one_piece(others));
    return suit && KnownSizes::with(a.cols, known);
  }
  return false;
}

/// The same, or else body(the matrices as they are).
template <class Body, class... Matrices>
SNIPE_INLINE void with_known_columns(Body body, Matrices... matrices) {
  if (!if_known_columns(body, matrices...)) where_they_lie(body, matrices...);
}

}  // namespace snipe::SNIPE_TARGET
