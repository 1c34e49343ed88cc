// The CPU's ways with kernels/common/feature_equations.hpp.
#pragma once

#include "common/feature_equations.hpp"
#include "cpu/lanes.hpp"
#include "cpu/large_product.hpp"

namespace snipe::SNIPE_TARGET {

/// A block's entries, listed feature by feature, each in the order of its samples.
template <class T>
struct EntriesByFeature {
  std::int32_t* ends;  ///< Feature i's are those from ends[i - 1], or 0, to ends[i].
  std::int32_t* samples;
  T* values;

  SNIPE_INLINE EntriesByFeature(const Block<T>& block, T gain, Arena<T>& arena)
      : ends(arena.template take_aligned<std::int32_t>(block.length() + 1)) {
    const Index origin = block.origin();
    __builtin_memset(ends, 0, (block.length() + 1) * sizeof *ends);
    each_entry(block, [=, this](auto entry) { ++ends[entry.feature - origin + 1]; });
    for (Index i = 0; i < block.length(); ++i) ends[i + 1] += ends[i];
    samples = arena.template take_aligned<std::int32_t>(ends[block.length()]);
    values = arena.take(ends[block.length()]);
    for (Index j = 0; j < block.size; ++j) {
      block[j].each([=, *this](auto entry) {
        const std::int32_t place = ends[entry.feature - origin]++;
        samples[place] = static_cast<std::int32_t>(j);
        values[place] = entry.raw * gain;
      });
    }
  }
};

/// Adds to row i of `out` the rows of feature i's samples, times their values if `Weighs`. Each sum
/// stays in registers. Loads may pass the end of the samples' rows, which spoils only unused lanes.
template <bool Weighs, class T>
SNIPE_KERNEL void gather_rows(Matrix<T> out, EntriesByFeature<T> entries, Matrix<T> rows) {
  constexpr Index size = Pack<T>::size;
  constexpr int most = Weighs ? 6 : 12;
  for (Index col = 0; col < out.cols;) {
    const Index packs = (out.cols - col + size - 1) / size;
    with_width<most>(packs > most && packs < most + 6 ? most * 2 / 3 : packs,
                     [&](auto width) SNIPE_INLINE_LAMBDA {
                       constexpr int count = decltype(width)::size;
                       const auto length = [&](int p) SNIPE_INLINE_LAMBDA {
                         return p + 1 < count ? size : out.cols - col - p * size;
                       };
                       for (Index i = 0, k = 0; i < out.rows; ++i) {
                         const Index end = entries.ends[i];
                         if (k == end) continue;
                         T* const sums = out.row(i).data + col;
                         Register<T> sum[count];
                         SNIPE_UNROLLED_FOR (int p = 0; p < count; ++p)
                           sum[p] = load_some(sums + p * size, 1, length(p)).v;
                         for (; k < end; ++k) {
                           const T* const row = rows.row(entries.samples[k]).data + col;
                           SNIPE_UNROLLED_FOR (int p = 0; p < count; ++p) {
                             const Register<T> x = load_some(row + p * size, 1, size).v;
                             sum[p] = Weighs ? fused<T>(Pack<T>(entries.values[k]).v, x, sum[p])
                                             : sum[p] + x;
                           }
                         }
                         SNIPE_UNROLLED_FOR (int p = 0; p < count; ++p)
                           store_some<T>(sums + p * size, 1, length(p), sum[p]);
                       }
                       col += count * size;
                     });
  }
}

/// A feature's sums are too many to fetch for each entry. So a lone tracker waits until each has
/// some dozens.
template <Scalar T>
SNIPE_INLINE Index added_together(const Block<T>& block, Index batch) {
  Index count = 0;
  for (Position entries = 0; count < block.size; ++count) {
    entries += block[count].size;
    if (entries > most_added_entries(block.length())) return count / batch * batch;
  }
  return count;
}

template <Scalar T>
SNIPE_KERNEL void add_moments(Matrix<T> grams, Matrix<T> rhs, const Block<T>& block,
                              Matrix<T> moments, Matrix<T> scores, T gain, Arena<T> spare) {
  each_feature_tile(block, [&](const Block<T>& part) {
    Arena<T> rest = spare;
    const EntriesByFeature<T> entries(part, gain, rest);
    gather_rows<false>(grams.part(part.origin(), part.length()), entries, moments);
    gather_rows<true>(rhs.part(part.origin(), part.length()), entries, scores);
  });
}

/// A matrix for each lane. A whitening is nearly triangular, so its zeros are skipped.
template <class Value>
requires(Team::alone)
    SNIPE_KERNEL void change_packed(Matrix<Value> grams, Matrix<Value> change, Arena<Value> spare) {
  using Wide = typename Widest<Value>::Type;
  constexpr int most = 12;
  const Index side = change.rows;
  if (side > most) return change_each_packed(grams, change, spare);
  Wide factors[most][most];  // Row j has the entries of column j that are not 0.
  int places[most][most];
  int counts[most] = {};
  for (Index j = 0; j < side; ++j) {
    for (int k = 0; k < side; ++k) {
      factors[j][counts[j]] = Wide(change(k, j));
      places[j][counts[j]] = k;
      counts[j] += any(!(change(k, j) == 0)) ? 1 : 0;
    }
  }
  // Row j of changeᵀ a.
  const auto changed = [&](const Wide(&a)[most][most], Index j, auto width) SNIPE_INLINE_LAMBDA {
    auto sum = Tile<Wide, width.size>::zero();
    for (int k = 0; k < counts[j]; ++k) sum.add(factors[j][k], sum.load(a[places[j][k]], 1));
    return sum;
  };
  each_in_lanes<Value>(grams.rows, [&](Index first) SNIPE_INLINE_LAMBDA {
    const Lanes<Value> rows(grams, first);
    Wide triangle[most * (most + 1) / 2];
    Wide gram[most][most];
    Wide half[most][most];
    rows.read(grams.cols - 1, 1, [&](Index, Wide x) SNIPE_INLINE_LAMBDA { triangle[0] = x; });
    if (!any(triangle[0] > 0)) return;
    rows.read(0, grams.cols, [&](Index k, Wide x) SNIPE_INLINE_LAMBDA { triangle[k] = x; });
    with_width<most>(side, [&](auto width) SNIPE_INLINE_LAMBDA {
      in_order(width, [&](Index a) SNIPE_INLINE_LAMBDA {
        for (Index b = 0; b <= a; ++b) gram[a][b] = gram[b][a] = triangle[packed_size(a) + b];
      });
      for (Index j = 0; j < side; ++j) changed(gram, j, width).store(&half[0][j], most);
    });
    for (Index j = 0; j < side; ++j) {
      with_width<most>(j + 1, [&](auto width) SNIPE_INLINE_LAMBDA {
        changed(half, j, width).store(triangle + packed_size(j), 1);
      });
    }
    rows.write(0, grams.cols, [&](Index k) SNIPE_INLINE_LAMBDA { return triangle[k]; });
  });
}

}  // namespace snipe::SNIPE_TARGET
