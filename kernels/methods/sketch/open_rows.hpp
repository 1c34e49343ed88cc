// The rows with holes that EM has yet to close. Only their entries are kept, feature by feature, so
// a sparse block has more rows than a dense one.
#pragma once

#include "common/feature_sums.hpp"
#include "methods/sketch/sizes.hpp"

namespace snipe::SNIPE_TARGET {

/// One feature's entries, in the order of their rows.
template <class Value>
struct Column {
  Value* numbers;  ///< Of the rows.
  Value* values;   ///< Raw.
  Index size;

  SNIPE_INLINE Index row(Index k) const { return static_cast<Index>(numbers[k]); }
};

/// What is kept of the open rows as a whole.
template <class Value>
struct OpenTotals {
  Value* rows;
  Value* peak;            ///< The largest raw magnitude.
  Vector<Value> weights;  ///< Of each row; or empty, if all are 1.

  SNIPE_INLINE OpenTotals(const Options& options, Fields<Value>& kept)
      : rows(kept.scalar("open_rows")),
        peak(kept.scalar("open_peak")),
        weights(kept.vector("open_weights", options.forget < 1 ? most_open_rows(options) : 0)) {}
};

template <class Value>
struct OpenRows : OpenTotals<Value> {
  const Options& options;
  Features features;
  Index depth;
  Value* counts;  ///< Of each feature's entries.
  Value* numbers;
  Value* values;
  Index* starts;  ///< Where each feature's entries start, if they share their room. See `locate`.

  SNIPE_INLINE OpenRows(const Options& o, Features own, const OpenTotals<Value>& totals,
                        Fields<Value>& kept, Arena<Value>& scratch)
      : OpenTotals<Value>(totals),
        options(o),
        features(own),
        depth(open_depth(o)),
        starts(scratch.template take_aligned<Index>(shares_room(o) ? own.count + 1 : 0)) {
    kept.only_with("open_rows");
    counts = kept.column("open_counts").data;
    numbers = kept.rows("open_numbers", depth).data;
    values = kept.rows("open_values", depth).data;
  }

  SNIPE_INLINE Index size() const { return static_cast<Index>(*this->rows); }
  SNIPE_INLINE Value weight(Index row) const {
    return this->weights.size > 0 ? this->weights[row] : Value(1);
  }

  /// Must come before any use of `column`.
  SNIPE_KERNEL void locate() const {
    once([&] {
      starts[0] = 0;
      SNIPE_FOR (Index i = 0; shares_room(options) && i < features.count; ++i)
        starts[i + 1] = starts[i] + static_cast<Index>(counts[i]);
    });
  }

  SNIPE_INLINE Column<Value> column(Index i) const {
    const Index start = shares_room(options) ? starts[i] : i * depth;
    return {numbers + start, values + start, static_cast<Index>(counts[i])};
  }

  /// The mean count of entries if the features share their room, and otherwise the largest.
  SNIPE_KERNEL Index used() const {
    return shares_room(options) ? (starts[features.count] + features.count - 1) / features.count
                                : static_cast<Index>(largest_over_features(
                                      features, [&](Index i) { return counts[i]; }));
  }

  /// The rows that are sure to fit, whatever entries they have.
  SNIPE_INLINE Index room() const { return min(depth - used(), most_open_rows(options) - size()); }

  SNIPE_KERNEL bool is_full() const { return 8 * room() <= depth; }

  /// Leaves room for added[i] more entries after those of feature i. Its count stays.
  SNIPE_KERNEL void make_room(const Value* added, Arena<Value> spare) const {
    if (!shares_room(options)) return;
    const Index n = features.count;
    const Matrix<Value> aside = spare.matrix(2, starts[n]);
    Index* const former = spare.template take_aligned<Index>(n);
    copy(aside.top(1), as_row(Vector<Value>{numbers, aside.cols, 1}));
    copy(aside.part(1, 1), as_row(Vector<Value>{values, aside.cols, 1}));
    once([&] {
      Index shift = 0;
      SNIPE_FOR (Index i = 0; i < n; ++i) {
        former[i] = starts[i] - shift;
        shift += static_cast<Index>(added[i]);
        starts[i + 1] += shift;
      }
    });
    Team::each(n, [&](Index i) {
      const Column<Value> to = column(i);
      SNIPE_FOR (Index k = 0; k < to.size; ++k) {
        to.numbers[k] = aside(0, former[i] + k);
        to.values[k] = aside(1, former[i] + k);
      }
    });
  }

  /// After `make_room`, and in the order of the rows.
  SNIPE_INLINE void put(Index i, Index row, Value value) const {
    const Column<Value> to = column(i);
    to.numbers[to.size] = all<Value>(row);
    to.values[to.size] = value;
    counts[i] += 1;
  }

  /// Adds the rows of the block that have these numbers.
  template <class Block>
  SNIPE_KERNEL void add(const Block& block, const Index* chosen, Index count,
                        Arena<Value> spare) const {
    const Vector<Value> added = spare.vector(features.count);
    clear(as_row(added));
    Value largest = 0;
    SNIPE_FOR (Index j = 0; j < count; ++j) {
      each_entry(block.part(chosen[j], 1), [&](auto entry) {
        added[entry.feature] += 1;
        largest = max(abs(entry.raw), largest);
      });
    }
    set(*this->peak,
        max(largest_of_slices(features, Team::reduce(largest, Larger{})), *this->peak));
    make_room(added.data, spare);
    SNIPE_FOR (Index j = 0; j < count; ++j) {
      each_entry(block.part(chosen[j], 1),
                 [&, row = size() + j](auto entry) { put(entry.feature, row, entry.raw); });
    }
    set(*this->rows, all<Value>(size() + count));
  }

  SNIPE_KERNEL void forget_all() const {
    Team::each(features.count, [&](Index i) {
      const Column<Value> own = column(i);
      SNIPE_FOR (Index k = 0; k < own.size; ++k) own.numbers[k] = own.values[k] = 0;
      counts[i] = 0;
    });
    clear(as_row(this->weights));
    once([&] { *this->rows = *this->peak = 0; });
    locate();
  }
};

}  // namespace snipe::SNIPE_TARGET
