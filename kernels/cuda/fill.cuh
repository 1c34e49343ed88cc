// The products with E of kernels/common/fill.hpp, for a team.
#pragma once

#include "common/fill.hpp"
#include "cuda/window.cuh"

namespace snipe::SNIPE_TARGET {

/// Calls use(entry, fit) for a share of sample j, where fit is the entry's row of the factor · the
/// sample's weights.
template <class Value, class Use>
SNIPE_INLINE void each_fit(TeamBlock<Value> block, Index j, Team::Share share, Matrix<Value> factor,
                           Matrix<Value> weights, Use use) {
  const TeamSample<Value> sample = block[j];
  const auto fit = [&](auto loadings, auto all_weights) SNIPE_INLINE_LAMBDA {
    const auto w = held(all_weights, j, Team::rank());
    const auto visit = [&](auto entry) SNIPE_INLINE_LAMBDA {
      use(entry, dot(held(loadings, entry.feature, Team::rank()), w));
    };
    sample.each(visit, share);
  };
  with_known_columns(fit, factor, weights);
}

/// Turns the working values into E. One member calls note(j, energy) for each sample.
template <class Value, class Note>
SNIPE_INLINE void subtract_fit(TeamBlock<Value> block, Matrix<Value> factor, Matrix<Value> weights,
                               Note note) {
  Team::sums<Value, 1>(
      block.size, block.length(),
      [&](Index j, Team::Share share, Value(&squares)[1]) SNIPE_INLINE_LAMBDA {
        each_fit(block, j, share, factor, weights, [&](auto entry, Value fit) SNIPE_INLINE_LAMBDA {
          const Value residual = entry.work - fit;
          entry.work = residual;
          squares[0] = mul_add(residual, residual, squares[0]);
        });
      },
      [&](Index j, const Value(&squares)[1]) SNIPE_INLINE_LAMBDA {
        note(j, {all<Value>(block[j].size), squares[0]});
      });
}

template <class Value>
SNIPE_KERNEL void add_fit(TeamBlock<Value> block, Matrix<Value> factor, Matrix<Value> weights,
                          bool adds) {
  Team::split(block.size, block.length(), [&](Index j, Team::Share share) SNIPE_INLINE_LAMBDA {
    each_fit(block, j, share, factor, weights, [=](auto entry, Value fit) SNIPE_INLINE_LAMBDA {
      entry.raw = adds ? entry.raw + fit : fit;
    });
  });
}

template <class Value>
SNIPE_INLINE Value project(Vector<Value> out, TeamBlock<Value> block, Matrix<Value> factor) {
  Team::sums<Value, 1>(
      out.size, block.length(),
      [&](Index k, Team::Share share, Value(&sum)[1]) {
        block[0].each([&](auto e) { sum[0] = mul_add(e.work, factor(e.feature, k), sum[0]); },
                      share);
      },
      [&](Index k, const Value(&sum)[1]) { out[k] = sum[0]; });
  return all<Value>(block[0].size);
}

/// The entries of `out`'s rows are neighbours. Samples may share a feature, so they go in turn.
/// Each has a member for every row of `out` that it touches, if a row fits in registers, and
/// otherwise for every few of a row's entries.
template <class Value>
SNIPE_KERNEL void spread(Matrix<Value> out, TeamBlock<Value> block, Matrix<Value> rows) {
  const auto by_rows = [&](auto to, auto from) SNIPE_INLINE_LAMBDA {
    block.each_in_order([&](Index j, const auto& sample) SNIPE_INLINE_LAMBDA {
      const auto row = held(from, j, Team::rank());
      sample.each(
          [&](auto entry) SNIPE_INLINE_LAMBDA {
            auto sum = held(to, entry.feature, Team::rank());
            add_multiple(sum, entry.work, row);
            put_back(to, entry.feature, sum, Team::rank());
          },
          Team::Share{Team::rank(), Team::size()});
    });
  };
  const auto by_strips = [&](auto to, auto from) SNIPE_INLINE_LAMBDA {
    constexpr Index width = 8;
    const Index strips = min((to.cols + width - 1) / width, Team::size());
    const Index parts = Team::quotient(Team::size(), strips);
    const Index part = Team::quotient(Team::rank(), strips);
    const Index first = part < parts ? (Team::rank() - part * strips) * width : to.cols;
    block.each_in_order([&](Index j, const auto& sample) SNIPE_INLINE_LAMBDA {
      SNIPE_FOR (Index col = first; col < to.cols; col += strips * width) {
        const Index count = to.cols - col;
        Value row[width];
        SNIPE_UNROLLED_FOR (int k = 0; k < width; ++k) row[k] = k < count ? from(j, col + k) : 0;
        sample.each(
            [&](auto entry) SNIPE_INLINE_LAMBDA {
              Value* const place = &to(entry.feature, col);
              Value sum[width];
              SNIPE_UNROLLED_FOR (int k = 0; k < width; ++k)
                sum[k] = mul_add(entry.work, row[k], k < count ? place[k] : 0);
              SNIPE_UNROLLED_FOR (int k = 0; k < width; ++k) {
                if (k < count) place[k] = sum[k];
              }
            },
            Team::Share{part, parts});
      }
    });
  };
  if (!if_known_columns(by_rows, out, rows)) where_they_lie(by_strips, out, rows);
}

/// a += gain · a wᵀ w, for a row w.
template <class Value>
SNIPE_KERNEL void stretch_along(Matrix<Value> a, Matrix<Value> w, Value gain) {
  const auto by_rows = [=](auto tall, auto one_row) SNIPE_INLINE_LAMBDA {
    const auto along = held(one_row, 0, Team::rank());
    Team::each(tall.rows, [&](Index i) SNIPE_INLINE_LAMBDA {
      auto row = held(tall, i, Team::rank());
      add_multiple(row, gain * dot(row, along), along);
      put_back(tall, i, row, Team::rank());
    });
  };
  with_known_columns(by_rows, a, w);
}

template <class Value>
SNIPE_INLINE void turn_rows(Matrix<Value> a, TeamBlock<Value> block, Matrix<Value> w, Value stretch,
                            Value pull, Arena<Value> /*spare*/) {
  stretch_along(a, w, stretch);
  scale(w, pull);
  spread(a, block, w);
}

/// EᵀE, a few columns at a time. Their samples are laid out in a table with a row for each feature,
/// and each later sample walks its own entries.
template <int Columns, class Value>
SNIPE_KERNEL void cross_by_strips(Matrix<Value> cross, TeamBlock<Value> block, Arena<Value> spare) {
  constexpr Index width = Columns;
  const Index n = block.length();
  const Index chunks = (n * width + Chunk<Value>::size - 1) / Chunk<Value>::size;
  const auto by_table = [&](Matrix<Value> out, Matrix<Value> table) SNIPE_INLINE_LAMBDA {
    SNIPE_FOR (Index first = 0; first < block.size; first += width) {
      const Index count = min(width, block.size - first);
      Team::each(chunks, [&](Index k) { reinterpret_cast<Chunk<Value>*>(table.data)[k] = {}; });
      Team::split(count, n, [&](Index k, Team::Share share) SNIPE_INLINE_LAMBDA {
        block[first + k].each([&](auto entry) { table(entry.feature, k) = entry.work; }, share);
      });
      Team::sums<Value, width>(
          block.size - first, n,
          [&](Index j, Team::Share share, Value(&sum)[width]) SNIPE_INLINE_LAMBDA {
            block[first + j].each(
                [&](auto entry) SNIPE_INLINE_LAMBDA {
                  const auto row = held(Sized(table.data, n, Width<width>{}), entry.feature);
                  SNIPE_UNROLLED_FOR (int k = 0; k < width; ++k)
                    sum[k] = mul_add(entry.work, row[k], sum[k]);
                },
                share);
          },
          [&](Index j, const Value(&sum)[width]) SNIPE_INLINE_LAMBDA {
            Value* const below = &out(first + j, first);
            Value* const beside = &out(first, first + j);
            SNIPE_UNROLLED_FOR (int k = 0; k < width; ++k) {
              if (k <= j) below[k] = beside[k * out.row_step] = sum[k];
            }
          });
    }
  };
  Value* const room = spare.template take_aligned<Chunk<Value>>(chunks)->values;
  where_they_lie(by_table, cross, Matrix<Value>{room, n, width, width, 1});
}

template <class Value>
SNIPE_INLINE void cross_products(Matrix<Value> cross, TeamBlock<Value> block, Arena<Value> spare) {
  const Index n = block.length();
  if (team_cross_width(block.size) == 3) {
    cross_by_strips<3>(cross, block, spare);
  } else if (spare.cursor.template has_room<Value>(widest_cross_table * n + 12)) {
    cross_by_strips<widest_cross_table>(cross, block, spare);
  } else {
    cross_by_strips<5>(cross, block, spare);
  }
}

}  // namespace snipe::SNIPE_TARGET
