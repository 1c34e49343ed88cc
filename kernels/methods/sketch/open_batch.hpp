// The sums over the entries of a few open rows, which are all that EM does with them: over each
// row's features, and over each feature's rows. Both take a strip of the columns at a time, which
// stays in the registers and the nearest cache.
#pragma once

#include "methods/sketch/open_rows.hpp"

namespace snipe::SNIPE_TARGET {

inline constexpr Index batch_rows = 128;

/// A row length that lies in whole strips.
SNIPE_INLINE Index in_strips(Index columns) { return (columns + 15) / 16 * 16; }

/// body(first column, width), for a length in whole strips.
template <class Body>
SNIPE_INLINE void each_strip(Index columns, Body body) {
  if constexpr (Team::alone) {
    Index first = 0;
    for (; first + 32 <= columns; first += 32) body(first, Width<32>{});
    if (first < columns) body(first, Width<16>{});
  } else {
    each_run<1>(0, columns, body);
  }
}

/// A feature that most of the rows have lists those that lack it, and then the row `batch_rows`,
/// which stands for minus all rows. Its sums over the list change their sign.
template <class Value>
struct OpenBatch {
  struct Entries {
    Value* numbers;
    Value* values;
    std::int16_t size;
    std::int16_t listed;
  };

  Index features;
  Entries* entries;
  std::uint8_t* lists;

  SNIPE_INLINE OpenBatch(Index own, Arena<Value>& scratch)
      : features(own),
        entries(scratch.template take_aligned<Entries>(own)),
        lists(scratch.template take_aligned<std::uint8_t>(own * longest_list)) {}

  /// The batches must come in their order, from the first row on.
  SNIPE_KERNEL void take(const OpenRows<Value>& open, Index first, Index rows) const {
    Team::each(features, [&](Index i) SNIPE_INLINE_LAMBDA {
      if (first > 0 && i + ahead < features) {
        fetch_early<2>(entries[i + ahead].numbers + entries[i + ahead].size);
        fetch_early<2>(entries[i + ahead].values + entries[i + ahead].size);
      }
      const Column<Value> column = open.column(i);
      const auto start =
          static_cast<Index>(first > 0 ? entries[i].numbers - column.numbers + entries[i].size : 0);
      const Value end = all<Value>(first + rows);
      Index stop = start;
      while (stop < column.size && column.numbers[stop] < end) ++stop;
      const Column<Value> own{column.numbers + start, column.values + start, stop - start};
      const Index listed = list_rows(lists + i * longest_list, own, first, rows);
      entries[i] = {own.numbers, own.values, static_cast<std::int16_t>(own.size),
                    static_cast<std::int16_t>(listed)};
    });
  }

  /// Adds from.row(i) to row j of `out`, for the features i of a run that row j has. Row
  /// `batch_rows` is then to be subtracted from each.
  SNIPE_KERNEL void sum_by_row(Matrix<Value> out, Matrix<Value> from, Index start,
                               Index count) const {
    each_strip(out.cols, [=, all = entries, all_lists = lists](Index k, auto width) {
      using Strip = Tile<Value, decltype(width)::size>;
      SNIPE_FOR (Index i = start; i < start + count; ++i) {
        const std::uint8_t* const list = all_lists + i * longest_list;
        const Index listed = all[i].listed;
        if (listed == 0) continue;
        const Value sign = sign_of(list, listed);
        fetch_early<4>(from.row(min(i + ahead, from.rows - 1)).data + k);
        Strip term = Strip::load(from.row(i).data + k, 1);
        SNIPE_FOR (Index e = 0; e < listed; ++e) {
          Value* const place = out.row(list[e]).data + k;
          Strip sum = Strip::load(place, 1);
          sum.add(sign, term);
          sum.store(place, 1);
        }
      }
    });
  }

  /// Adds from.row(j) to row i of `out`, for the rows j that have feature i. Row `batch_rows` of
  /// `from` must be minus the sum of the others.
  SNIPE_KERNEL void sum_by_feature(Matrix<Value> out, Matrix<Value> from) const {
    each_strip(out.cols, [=, all = entries, all_lists = lists](Index k, auto width) {
      using Strip = Tile<Value, decltype(width)::size>;
      SNIPE_FOR (Index i = 0; i < out.rows; ++i) {
        const std::uint8_t* const list = all_lists + i * longest_list;
        const Index listed = all[i].listed;
        if (listed == 0) continue;
        const Value sign = sign_of(list, listed);
        fetch_early<4>(out.row(min(i + ahead, out.rows - 1)).data + k);
        Strip sum = Strip::load(out.row(i).data + k, 1);
        SNIPE_FOR (Index e = 0; e < listed; ++e)
          sum.add(sign, Strip::load(from.row(list[e]).data + k, 1));
        sum.store(out.row(i).data + k, 1);
      }
    });
  }

  /// How an entry becomes y, and its number that of its row in the batch.
  struct Reading {
    Value gain;
    const Value* centres;
    Index first;
  };

  /// Adds y · from.row(i) to row j of `out`, for each entry y of the features of a run.
  SNIPE_KERNEL void weigh_by_row(Matrix<Value> out, Matrix<Value> from, Reading reading,
                                 Index start, Index count) const {
    each_strip(out.cols, [=, all = entries](Index k, auto width) {
      using Strip = Tile<Value, decltype(width)::size>;
      SNIPE_FOR (Index i = start; i < start + count; ++i) {
        const Entries own = all[i];
        const Value centre = reading.centres[i];
        Strip term = Strip::load(from.row(i).data + k, 1);
        SNIPE_FOR (Index e = 0; e < own.size; ++e) {
          Value* const place = out.row(static_cast<Index>(own.numbers[e]) - reading.first).data + k;
          Strip sum = Strip::load(place, 1);
          sum.add(own.values[e] * reading.gain - centre, term);
          sum.store(place, 1);
        }
      }
    });
  }

  /// Adds y · from.row(j) to row i of `out`, for each entry y.
  SNIPE_KERNEL void weigh_by_feature(Matrix<Value> out, Matrix<Value> from, Reading reading) const {
    each_strip(out.cols, [=, all = entries](Index k, auto width) {
      using Strip = Tile<Value, decltype(width)::size>;
      SNIPE_FOR (Index i = 0; i < out.rows; ++i) {
        const Entries own = all[i];
        const Value centre = reading.centres[i];
        Strip sum = Strip::load(out.row(i).data + k, 1);
        SNIPE_FOR (Index e = 0; e < own.size; ++e) {
          sum.add(own.values[e] * reading.gain - centre,
                  Strip::load(from.row(static_cast<Index>(own.numbers[e]) - reading.first).data + k,
                              1));
        }
        sum.store(out.row(i).data + k, 1);
      }
    });
  }

 private:
  static constexpr Index longest_list = batch_rows / 2 + 2;

  /// Features that lie far apart in memory are fetched this many before their turn.
  static constexpr Index ahead = 6;

  template <int Lines>
  SNIPE_INLINE static void fetch_early([[maybe_unused]] const Value* first) {
#ifndef SNIPE_TEAM
    for (int k = 0; k < Lines; ++k) __builtin_prefetch(first + k * (64 / sizeof(Value)));
#endif
  }

  /// Returns the length of the list.
  SNIPE_INLINE static Index list_rows(std::uint8_t* list, Column<Value> own, Index first,
                                      Index rows) {
    Index listed = 0;
    if (2 * own.size <= rows + 1) {
      SNIPE_FOR (; listed < own.size; ++listed) list[listed] = own.row(listed) - first;
      return listed;
    }
    std::uint64_t low = 0;
    std::uint64_t high = 0;
    SNIPE_FOR (Index k = 0; k < own.size; ++k) {
      const auto j = static_cast<unsigned>(own.row(k) - first);
      low |= std::uint64_t{j < 64} << j % 64;
      high |= std::uint64_t{j >= 64} << j % 64;
    }
    SNIPE_FOR (unsigned j = 0; j < static_cast<unsigned>(rows); ++j) {
      list[listed] = j;
      listed += 1 - static_cast<Index>((j < 64 ? low : high) >> j % 64 & 1U);
    }
    list[listed] = batch_rows;
    return listed + 1;
  }

  SNIPE_INLINE static Value sign_of(const std::uint8_t* list, Index listed) {
    return list[listed - 1] == batch_rows ? -1 : 1;
  }
};

}  // namespace snipe::SNIPE_TARGET
