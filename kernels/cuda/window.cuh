// The window on a GPU. It holds only observed entries: each sample's first few in shared memory,
// with short indices, and the rest in global memory.
#pragma once

#include "common/window.hpp"

namespace snipe::SNIPE_TARGET {

/// It follows the team's own word in shared memory.
template <class Value>
struct Window {
  Value* raw;  ///< rows × features, like the next two.
  Value* work;
  std::int32_t* indices;
  std::int32_t* sizes;
  Index rows;
  Index features;
  Index near;  ///< Entries of each sample in shared memory.
  // The bytes at which their three parts start.
  Index near_raw;
  Index near_work;
  Index near_indices;

  SNIPE_INLINE static Window& here() {
    return *reinterpret_cast<Window*>(shared_memory() + sizeof(double*));
  }
};

template <class Value>
struct TeamSample {
  Index row;
  Index size;
  const Window<Value>& window = Window<Value>::here();

  /// Entry k.
  SNIPE_INLINE SparseEntry<Value> operator[](Index k) const {
    return k < window.near ? near_row()[k] : far_row()[k];
  }

  template <class Visit>
  SNIPE_INLINE void each(Visit visit, Team::Share share) const {
    Index k = share.first;
    const Index near = min(size, window.near);
    const Near at = near_row();
    SNIPE_FOR (; k < near; k += share.stride) visit(at[k]);
    if (k >= size) return;
    const Far rest = far_row();
    SNIPE_FOR (; k < size; k += share.stride) visit(rest[k]);
  }

  SNIPE_INLINE void set(Index k, Index feature, Value x) const {
    const Near at = near_row();
    if (k >= window.near) {
      window.indices[row * window.features + k] = feature;
      window.raw[row * window.features + k] = x;
    } else {
      at.indices[k] = feature;
      at.raw[k] = x;
    }
  }

  /// Gives the entries from number k on the features that next() returns.
  template <class Next>
  SNIPE_INLINE void mark(Index k, Next next) const {
    const Index near = min(size, window.near);
    const Near at = near_row();
    SNIPE_FOR (; k < near; ++k) at.indices[k] = next();
    SNIPE_FOR (; k < size; ++k) far_row().indices[k] = next();
  }

  // Writing by one thread: `put` in the order of the features, and then `close`.
  SNIPE_INLINE void put(Index feature, Value x, bool seen) {
    if (seen) set(size++, feature, x);
  }
  SNIPE_INLINE void close() const { window.sizes[row] = size; }

  /// Copies the entries that have a place in shared memory there, or back.
  SNIPE_INLINE void move(Team::Share share, bool inwards, bool with_work) const {
    const auto copy_all = [&, end = min(size, window.near)](auto to, auto from)
                              SNIPE_INLINE_LAMBDA {
                                SNIPE_FOR (Index k = share.first; k < end; k += share.stride) {
                                  const Index feature = from.indices[k];
                                  const Value raw = from.raw[k];
                                  if (with_work) to.work[k] = from.work[k];
                                  to.indices[k] = feature;
                                  to.raw[k] = raw;
                                }
                              };
    inwards ? copy_all(near_row(), far_row()) : copy_all(far_row(), near_row());
  }

 private:
  template <class Feature>
  struct Entries {
    Value* raw;
    Value* work;
    Feature* indices;

    SNIPE_INLINE SparseEntry<Value> operator[](Index k) const {
      return {indices[k], raw[k], work[k]};
    }
  };

  using Near = Entries<std::uint16_t>;
  using Far = Entries<std::int32_t>;

  SNIPE_INLINE Far far_row() const {
    const Index first = row * window.features;
    return {window.raw + first, window.work + first, window.indices + first};
  }

  SNIPE_INLINE Near near_row() const {
    const Index first = row * window.near;
    return {reinterpret_cast<Value*>(shared_memory() + window.near_raw) + first,
            reinterpret_cast<Value*>(shared_memory() + window.near_work) + first,
            reinterpret_cast<std::uint16_t*>(shared_memory() + window.near_indices) + first};
  }
};

/// `size` consecutive samples.
template <class ValueType>
struct TeamBlock {
  using Value = ValueType;

  Index start;
  Index size;

  SNIPE_INLINE bool operator!=(TeamBlock other) const {
    return start != other.start || size != other.size;
  }

  /// The window is in place already.
  SNIPE_INLINE static TeamBlock over(Value* /*values*/, std::int32_t* /*features*/,
                                     Index /*capacity*/, Features /*own*/,
                                     Arena<Value>& /*scratch*/) {
    return {0, 0};
  }

  SNIPE_INLINE Index length() const { return Window<Value>::here().features; }
  SNIPE_INLINE Index slot(Index j) const {
    const Index rows = Window<Value>::here().rows;
    return start + j < rows ? start + j : start + j - rows;
  }
  SNIPE_INLINE TeamSample<Value> operator[](Index j) const {
    return {slot(j), Window<Value>::here().sizes[slot(j)]};
  }
  SNIPE_INLINE TeamBlock samples(Position first, Index count) const {
    const Index rows = Window<Value>::here().rows;
    return {rows == 1 ? 0 : static_cast<Index>(first % rows), count};
  }
  /// All members call visit(j, sample j), for one sample after another.
  template <class Visit>
  SNIPE_INLINE void each_in_order(Visit visit) const {
    const Window<Value> window = Window<Value>::here();  // in registers, across the barriers
    Team::sync();
    SNIPE_FOR (Index j = 0, row = start; j < size; ++j, row = row + 1 < window.rows ? row + 1 : 0) {
      visit(j, TeamSample<Value>{row, window.sizes[row], window});
      Team::sync();
    }
  }
  SNIPE_INLINE TeamBlock part(Index first, Index count) const { return {slot(first), count}; }
};

}  // namespace snipe::SNIPE_TARGET
