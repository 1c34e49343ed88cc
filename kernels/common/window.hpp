// The latest samples of a stream, in a ring. A dense window serves packs, which must walk the
// features in step; a sparse one serves a tracker that runs alone. A GPU has
// kernels/cuda/window.cuh.
//
// Each entry has its raw value, and a working value that a step first standardises and then turns
// into the residual. The working value of an entry that was not seen is 0.
#pragma once

#include "common/arena.hpp"
#include "common/slice.hpp"

namespace snipe::SNIPE_TARGET {

template <class Value>
struct DenseEntry {
  Index feature;
  Value& raw;  ///< NaN where missing.
  Value& work;

  SNIPE_INLINE Mask<Value> seen() const { return is_present(raw); }
  SNIPE_INLINE Value if_seen(Value x) const { return select(seen(), x, 0); }
  SNIPE_INLINE Value value() const { return work; }
  /// The raw value of an entry that has just been marked: 0 if it is seen.
  SNIPE_INLINE Value blank() const { return raw; }
};

template <class Value>
struct DenseSample {
  static constexpr bool has_values = true;
  Value* raw;
  Value* work;
  Index size;

  SNIPE_INLINE DenseEntry<Value> operator[](Index i) const { return {i, raw[i], work[i]}; }

  template <class Visit>
  SNIPE_INLINE void each(Visit visit, Solo::Share /*share*/ = {}) const {
    SNIPE_FOR (Index i = 0; i < size; ++i) visit((*this)[i]);
  }

  // Writing: all features in turn with `put`; or `clear`, then some in turn with `put_lane`.
  SNIPE_INLINE void put(Index i, Value x, Mask<Value> seen) {
    raw[i] = select(seen, x, missing<Value>());
  }
  SNIPE_INLINE void clear() {
    SNIPE_FOR (Index i = 0; i < size; ++i) raw[i] = missing<Value>();
  }
  SNIPE_INLINE void put_lane(Index i, int which, Real<Value> x) { set_lane(raw[i], which, x); }
  SNIPE_INLINE void restart() {}
  SNIPE_INLINE void close() {}
};

template <class Value>
struct SparseEntry {
  Index feature;
  Value& raw;
  Value& work;

  SNIPE_INLINE bool seen() const { return true; }
  SNIPE_INLINE Value if_seen(Value x) const { return x; }
  SNIPE_INLINE Value value() const { return work; }
  SNIPE_INLINE Value blank() const { return 0; }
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
    return {features[k], raw[k], work[k]};
  }

  template <class Visit>
  SNIPE_INLINE void each(Visit visit, Solo::Share /*share*/ = {}) const {
    SNIPE_FOR (Index k = 0; k < size; ++k) visit((*this)[k]);
  }

  SNIPE_INLINE SparseSample part(Index first, Index most) const {
    return {raw + first, work + first, features + first, min(most, size - first)};
  }

  SNIPE_INLINE void put(Index i, Value x, bool seen) {
    features[size] = static_cast<std::int32_t>(i);
    raw[size] = x;
    size += seen ? 1 : 0;  // no branch, since none could be predicted
  }
  SNIPE_INLINE void clear() {}
  SNIPE_INLINE void put_lane(Index i, int /*which*/, Value x) { put(i, x, is_present(x)); }
  SNIPE_INLINE void restart() { size = 0; }
  SNIPE_INLINE void close() { features[-1] = static_cast<std::int32_t>(size); }
};

/// Consecutive features, and where the entries of each sample of the window begin and end in them.
struct FeatureRun {
  Index first;
  Index count;
  std::int32_t* bounds;

  SNIPE_INLINE Index end() const { return first + count; }
};

/// `size` consecutive samples of a window.
template <class ValueType, bool Sparse>
struct Block {
  using Value = ValueType;
  static constexpr bool sparse = Sparse;

  Matrix<Value> ring;      ///< capacity × features
  std::int32_t* features;  ///< Sparse: capacity × (1 + features).
  Matrix<Value> work;      ///< size × features
  Index start;             ///< The row of the ring that holds the first sample.
  Index size;
  const Slice* slice = nullptr;     ///< That of the window's features.
  const FeatureRun* run = nullptr;  ///< Sparse: if not null, only the entries in it are visited.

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

  SNIPE_INLINE auto operator[](Index j) const {
    if constexpr (Sparse) {
      std::int32_t* const header = features + slot(j) * (1 + ring.cols);
      SparseSample<Value> sample{ring.row(slot(j)).data, work.row(j).data, header + 1, *header};
      if (run != nullptr) [[unlikely]] {
        const std::int32_t* const bounds = run->bounds + 2 * slot(j);
        sample = sample.part(bounds[0], bounds[1] - bounds[0]);
      }
      return sample;
    } else {
      return DenseSample<Value>{ring.row(slot(j)).data, work.row(j).data, ring.cols};
    }
  }

  /// The samples of the stream from number `first` on.
  SNIPE_INLINE Block samples(Position first, Index count) const {
    return {ring, features, work.top(count), static_cast<Index>(first % ring.rows), count, slice};
  }

  SNIPE_INLINE Block part(Index first, Index count) const {
    return {ring, features, work.part(first, count), slot(first), count, slice, run};
  }

  /// Calls visit(at) for each feature, where at(s) is its entry of sample `first` + s, for s below
  /// `Count`. Dense samples that walk together fetch each row of a factor once.
  template <int Count, class Visit>
  SNIPE_INLINE void each_of(Index first, Visit visit) const {
    if constexpr (Count == 1) {
      (*this)[first].each([&](auto entry) SNIPE_INLINE_LAMBDA {
        visit([&](int) SNIPE_INLINE_LAMBDA { return entry; });
      });
    } else {
      DenseSample<Value> together[Count];
      SNIPE_UNROLLED_FOR (int s = 0; s < Count; ++s) together[s] = (*this)[first + s];
      SNIPE_FOR (Index i = 0; i < ring.cols; ++i)
        visit([&](int s) SNIPE_INLINE_LAMBDA { return together[s][i]; });
    }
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
SNIPE_KERNEL Block<Value, true> next_run(Block<Value, true> block, FeatureRun& run, Index count) {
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
