// Work on each row of a matrix by itself: a member of a team takes a row, and so does each lane of
// a pack for a tracker that runs alone. kernels/cpu/lanes.hpp has the latter.
#pragma once

#include "common/matrix.hpp"

namespace snipe::SNIPE_TARGET {

/// The rows from `first` on that one `Wide` value holds: here, just one.
template <class Value, class Wide = typename Widest<Value>::Type>
class Lanes;

template <class Value>
class Lanes<Value, Value> {
 public:
  SNIPE_INLINE Lanes(Matrix<Value> a, Index first) : row_(a.row(first)) {}

  /// Calls take(i, column `col` + i), at least once for each i below `count`.
  template <class Take>
  SNIPE_INLINE void read(Index col, Index count, Take take) const {
    SNIPE_FOR (Index i = 0; i < count; ++i) take(i, row_[col + i]);
  }

  /// Sets column `col` + i to give(i).
  template <class Give>
  SNIPE_INLINE void write(Index col, Index count, Give give) const {
    SNIPE_FOR (Index i = 0; i < count; ++i) row_[col + i] = give(i);
  }

 private:
  Vector<Value> row_;
};

/// Calls body(first) for each few rows that a `Lanes` holds.
template <class Value, class Body>
SNIPE_INLINE void each_in_lanes(Index rows, Body body) {
  constexpr Index together = lanes<typename Widest<Value>::Type> / lanes<Value>;
  Team::each((rows + together - 1) / together,
             [&](Index k) SNIPE_INLINE_LAMBDA { body(k * together); });
}

}  // namespace snipe::SNIPE_TARGET
