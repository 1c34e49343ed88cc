// The latest samples of a stream, in a ring. A sample lists the features that it has seen; that of
// a pack lists those that any lane has seen. A GPU has kernels/cuda/window.cuh.
//
// Each entry has its raw value, and a working value that a step first standardises and then turns
// into the residual. In a lane that has not seen the entry, these are NaN and 0. A pack keeps its
// working values by feature, so that those of a block are a matrix.
#pragma once

#include "common/arena.hpp"
#include "common/slice.hpp"

namespace snipe::SNIPE_TARGET {

template <class Value>
struct SparseEntry {
  Index feature;
  Value& raw;
  Value& work;

  SNIPE_INLINE Mask<Value> seen() const {
    if constexpr (Scalar<Value>)
      return true;
    else
      return is_present(raw);
  }
  SNIPE_INLINE Value if_seen(Value x) const { return select(seen(), x, 0); }
  SNIPE_INLINE Value value() const { return work; }
  /// The raw value of an entry that has just been marked: 0 if it is seen.
  SNIPE_INLINE Value blank() const { return Scalar<Value> ? Value(0) : raw; }
};

template <class Value>
struct SparseSample {
  static constexpr bool has_values = true;
  Value* raw;
  Value* work;
  std::int32_t* features;  ///< Ascending. The number of entries is stored just before them.
  Index size;

  /// Entry k.
  SNIPE_INLINE SparseEntry<Value> operator[](Index k) const {
    return {features[k], raw[k], work[Scalar<Value> ? k : features[k]]};
  }

  template <class Visit>
  SNIPE_INLINE void each(Visit visit, Solo::Share /*share*/ = {}) const {
    SNIPE_FOR (Index k = 0; k < size; ++k) visit((*this)[k]);
  }

  SNIPE_INLINE SparseSample part(Index first, Index most) const {
    return {raw + first, work + (Scalar<Value> ? first : 0), features + first,
            min(most, size - first)};
  }

  // Writing all lanes at once: `restart`, `put` in the order of the features, and `close`.
  SNIPE_INLINE void restart() { size = 0; }
  SNIPE_INLINE void put(Index i, Value x, Mask<Value> seen) {
    features[size] = static_cast<std::int32_t>(i);
    raw[size] = Scalar<Value> ? x : select(seen, x, missing<Value>());
    size += any(seen) ? 1 : 0;  // no branch, since none could be predicted
  }
  SNIPE_INLINE void close() { features[-1] = static_cast<std::int32_t>(size); }

  // Writing one lane after another, for n features: `open_lanes`, `put_lane` in the order of the
  // features, `join_lanes` and `close`. Until they are joined, each feature has its own place.
  SNIPE_INLINE void open_lanes(Index n) {
    restart();
    SNIPE_FOR (Index i = 0; !Scalar<Value> && i < n; ++i) raw[i] = missing<Value>();
  }
  SNIPE_INLINE void put_lane(Index i, int which, Real<Value> x) {
    if constexpr (Scalar<Value>)
      put(i, x, is_present(x));
    else
      set_lane(raw[i], which, x);
  }
  SNIPE_INLINE void join_lanes(Index n) {
    SNIPE_FOR (Index i = 0; !Scalar<Value> && i < n; ++i) put(i, raw[i], is_present(raw[i]));
  }
};

/// Consecutive features, and where the entries of each sample of the window begin and end in them.
struct FeatureRun {
  Index first;
  Index count;
  std::int32_t* bounds;

  SNIPE_INLINE Index end() const { return first + count; }
};

/// `size` consecutive samples of a window.
template <class ValueType>
struct Block {
  using Value = ValueType;

  Matrix<Value> ring;      ///< capacity × features
  std::int32_t* features;  ///< capacity × (1 + features).
  Matrix<Value> work;      ///< size × features
  Index start;             ///< The row of the ring that holds the first sample.
  Index size;
  const Slice* slice = nullptr;     ///< That of the window's features.
  const FeatureRun* run = nullptr;  ///< If not null, only the entries in it are visited.

  /// A window of `capacity` samples, whose working values are cut from the scratch.
  SNIPE_INLINE static Block over(Value* values, std::int32_t* features, Index capacity,
                                 Features own, Arena<Value>& scratch) {
    const Index n = own.count;
    return {{values, capacity, n, n, 1}, features, scratch.matrix(capacity, n), 0, 0, own.slice};
  }

  /// The most entries of a sample.
  SNIPE_INLINE Index length() const { return run != nullptr ? run->count : ring.cols; }
  /// The first feature that a sample can have.
  SNIPE_INLINE Index origin() const { return run != nullptr ? run->first : 0; }

  SNIPE_INLINE Index slot(Index j) const {
    return start + j < ring.rows ? start + j : start + j - ring.rows;
  }

  SNIPE_INLINE SparseSample<Value> operator[](Index j) const {
    std::int32_t* const header = features + slot(j) * (1 + ring.cols);
    SparseSample<Value> sample{ring.row(slot(j)).data, work.row(j).data, header + 1, *header};
    if (may_be_sliced<Value> && run != nullptr) [[unlikely]] {
      const std::int32_t* const bounds = run->bounds + 2 * slot(j);
      sample = sample.part(bounds[0], bounds[1] - bounds[0]);
    }
    return sample;
  }

  /// The samples of the stream from number `first` on.
  SNIPE_INLINE Block samples(Position first, Index count) const {
    return {ring, features, work.top(count), static_cast<Index>(first % ring.rows), count, slice};
  }

  SNIPE_INLINE Block part(Index first, Index count) const {
    return {ring, features, work.part(first, count), slot(first), count, slice, run};
  }
};

/// How many of the ascending numbers are below the bound.
template <class Number, class Bound>
SNIPE_INLINE Index count_below(const Number* numbers, Index size, Bound bound) {
  Index below = 0;
  for (; size > 1; size -= size / 2) below += numbers[below + size / 2 - 1] < bound ? size / 2 : 0;
  return below + (size > 0 && numbers[below] < bound ? 1 : 0);
}

/// Moves the run on to the next `count` features, and returns the block's entries in them.
template <class Value>
SNIPE_KERNEL Block<Value> next_run(Block<Value> block, FeatureRun& run, Index count) {
  run = {run.end(), count, run.bounds};
  for (Index j = 0; j < block.size; ++j) {
    std::int32_t* const bounds = run.bounds + 2 * block.slot(j);
    bounds[0] = run.first > 0 ? bounds[1] : 0;
    const SparseSample<Value> rest = block[j].part(bounds[0], count);
    bounds[1] =
        bounds[0] + static_cast<std::int32_t>(count_below(rest.features, rest.size, run.end()));
  }
  block.run = &run;
  return block;
}

/// Comes before the working values of a block are set. A pack's products with them read the
/// features that it has not listed too, unless the block is one sample.
template <class Block>
SNIPE_INLINE void open_work(const Block& block) {
  if constexpr (!Scalar<typename Block::Value>) {
    if (block.size > 1) clear(block.work);
  }
}

/// Calls visit(entry) for each entry of each sample, in any order.
template <class Block, class Visit>
SNIPE_INLINE void each_entry(const Block& block, Visit visit) {
  Team::split(block.size, block.length(),
              [&](Index j, auto share) SNIPE_INLINE_LAMBDA { block[j].each(visit, share); });
}

/// The same for one sample after another, so that a visit may write what belongs to its feature.
template <class Block, class Visit>
SNIPE_INLINE void each_entry_in_order(const Block& block, Visit visit) {
  SNIPE_FOR (Index j = 0; j < block.size; ++j) {
    Team::split(1, block.length(),
                [&](Index, auto share) SNIPE_INLINE_LAMBDA { block[j].each(visit, share); });
  }
}

}  // namespace snipe::SNIPE_TARGET
