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
  std::uint16_t near;   ///< Entries of each sample in shared memory.
  std::uint16_t start;  ///< The byte at which their raw values start. Then come work and indices.

  SNIPE_INLINE static Window& here() {
    return *reinterpret_cast<Window*>(shared_memory() + sizeof(double*));
  }
};

template <class Value>
struct TeamSample {
  Index row;
  Index size;

  /// Entry k.
  SNIPE_INLINE SparseEntry<Value> operator[](Index k) const {
    return k < window().near ? near_entry(k) : far_entry(k);
  }

  template <class Visit>
  SNIPE_INLINE void each(Visit visit, Team::Share share) const {
    Index k = share.first;
    const Index near = min(size, window().near);
    const Near at = near_row();
    SNIPE_FOR (; k < near; k += share.stride) visit(at[k]);
    SNIPE_FOR (; k < size; k += share.stride) visit(far_entry(k));
  }

  SNIPE_INLINE void set(Index k, Index feature, Value x) const {
    const Near at = near_row();
    if (k >= window().near) {
      window().indices[row * window().features + k] = feature;
      window().raw[row * window().features + k] = x;
    } else if (at.wide) {
      reinterpret_cast<std::uint16_t*>(at.indices)[k] = feature;
      at.raw[k] = x;
    } else {
      at.indices[k] = feature;
      at.raw[k] = x;
    }
  }

  // Writing by one thread: `put` in the order of the features, and then `close`.
  SNIPE_INLINE void put(Index feature, Value x, bool seen) {
    if (seen) set(size++, feature, x);
  }
  SNIPE_INLINE void close() const { window().sizes[row] = size; }

  SNIPE_INLINE SparseEntry<Value> near_entry(Index k) const { return near_row()[k]; }
  SNIPE_INLINE SparseEntry<Value> far_entry(Index k) const {
    const Index at = row * window().features + k;
    return {window().indices[at], window().raw[at], window().work[at]};
  }

 private:
  struct Near {
    Value* raw;
    Value* work;
    std::uint8_t* indices;
    bool wide;

    SNIPE_INLINE SparseEntry<Value> operator[](Index k) const {
      return {wide ? reinterpret_cast<std::uint16_t*>(indices)[k] : Index{indices[k]}, raw[k],
              work[k]};
    }
  };

  SNIPE_INLINE static const Window<Value>& window() { return Window<Value>::here(); }

  SNIPE_INLINE Near near_row() const {
    const Index all = window().rows * window().near;
    const Index first = row * window().near;
    const bool wide = cuda::index_bytes(window().features) > 1;
    auto* const raw = reinterpret_cast<Value*>(shared_memory() + window().start);
    return {raw + first, raw + all + first,
            reinterpret_cast<std::uint8_t*>(raw + 2 * all) + (wide ? 2 * first : first), wide};
  }
};

/// `size` consecutive samples.
template <class ValueType>
struct TeamBlock {
  using Value = ValueType;
  static constexpr bool sparse = true;

  Index start;
  Index size;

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
    return {static_cast<Index>(first % Window<Value>::here().rows), count};
  }
  SNIPE_INLINE TeamBlock part(Index first, Index count) const { return {slot(first), count}; }
};

}  // namespace snipe::SNIPE_TARGET
