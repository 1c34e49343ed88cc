// Stages 1 and 2 for a tracker that walks its observed entries. Each Gram matrix is summed with the
// registers along its rows; then the lanes of a pack solve a sample each.
#pragma once

#include "common/posterior.hpp"
#include "common/solve_block.hpp"
#include "cpu/lanes.hpp"

namespace snipe::SNIPE_TARGET {

/// `Rows` rows of [G; cᵀ] from `row` on, and `Packs` registers of them from `col` on. With
/// `EndsInRhs` the last is c. A `Corner` starts at (0, 0), and leaves out registers that lie above
/// the diagonal. Loads may pass the end of the factor's rows, which spoils only unused lanes.
template <int Rows, int Packs, bool EndsInRhs, bool Corner, class T>
SNIPE_INLINE void gram_band(Matrix<Pack<T>> sums, Matrix<T> factor, SparseSample<T> sample,
                            Index row, Index col, bool adds) {
  constexpr int size = Pack<T>::size;
  const auto each_sum = [](auto body) SNIPE_INLINE_LAMBDA {
    SNIPE_UNROLLED_FOR (int a = 0; a < Rows; ++a) {
      SNIPE_UNROLLED_FOR (int p = 0; p < Packs; ++p) {
        if (!Corner || p * size <= a) body(a, p);
      }
    }
  };
  Register<T> sum[Rows][Packs];
  Pack<T>* const out = sums.row(row).data + col;
  each_sum([&](int a, int p) SNIPE_INLINE_LAMBDA {
    sum[a][p] = adds ? out[a * sums.row_step + p].v : Register<T>{};
  });
  for (Index k = 0; k < sample.size; ++k) {
    const T* const loadings = factor.row(sample.features[k]).data;
    Register<T> right[Packs];
    SNIPE_UNROLLED_FOR (int p = 0; p < Packs; ++p)
      __builtin_memcpy(&right[p], loadings + (col + p) * size, sizeof right[p]);
    each_sum([&](int a, int p) SNIPE_INLINE_LAMBDA {
      const Pack<T> left(EndsInRhs && a + 1 == Rows ? sample.work[k] : loadings[row + a]);
      sum[a][p] = fused<T>(left.v, right[p], sum[a][p]);
    });
  }
  each_sum([&](int a, int p) SNIPE_INLINE_LAMBDA { out[a * sums.row_step + p] = sum[a][p]; });
}

template <int Rows, bool EndsInRhs, class T>
SNIPE_KERNEL void gram_rows(Matrix<Pack<T>> sums, Matrix<T> factor, SparseSample<T> sample,
                            Index row, bool adds) {
  constexpr int most = Rows > 2 ? 3 : Rows > 1 ? 4 : 6;  // so that the sums fit in the registers
  const Index packs = (min(row + Rows, factor.cols) - 1) / Pack<T>::size + 1;
  for (Index col = 0, count = 0; col < packs; col += count) {
    count = packs - col == most + 1 ? 2 : min(packs - col, most);  // one alone would be slow
    with_width<most>(count, [&](auto width) SNIPE_INLINE_LAMBDA {
      gram_band<Rows, decltype(width)::size, EndsInRhs, false>(sums, factor, sample, row, col,
                                                               adds);
    });
  }
}

/// Row a of `sums` gets row a of G up to its diagonal, and the last gets c. `Corner` is the side
/// of the first band.
template <int Corner, class T>
SNIPE_KERNEL void banded_gram(Matrix<Pack<T>> sums, Matrix<T> factor, SparseSample<T> sample) {
  constexpr int packs = (Corner - 1) / Pack<T>::size + 1;
  // Each band reads the sample's rows of the factor again, so they must stay in cache.
  const Index r = factor.cols;
  const Index most = max(16'384 / (r * Index{sizeof(T)}), 32);
  for (Index first = 0; first < max(sample.size, 1); first += most) {
    const SparseSample<T> part = sample.part(first, most);
    gram_band<Corner, packs, false, true>(sums, factor, part, 0, 0, first > 0);
    Index row = Corner;
    for (; row + 4 <= r; row += 4) gram_rows<4, false>(sums, factor, part, row, first > 0);
    with_width<4>(r + 1 - row, [&](auto rows) SNIPE_INLINE_LAMBDA {
      gram_rows<decltype(rows)::size, true>(sums, factor, part, row, first > 0);
    });
  }
}

/// The same with the rows that sample j misses in G. `missing` has room for their numbers.
template <int Corner, class T>
SNIPE_KERNEL void missing_gram(Matrix<Pack<T>> sums, Matrix<T> factor, const Block<T>& block,
                               Index j, std::int32_t* missing) {
  const SparseSample<T> sample = block[j];
  const Index origin = block.origin();
  const Index length = block.length();
  __builtin_memset(missing, 0, length * sizeof *missing);
  sample.each([=](auto entry) { missing[entry.feature - origin] = 1; });
  Index count = 0;
  for (Index i = 0; i < length; ++i) {
    const std::int32_t seen = missing[i];
    missing[count] = static_cast<std::int32_t>(origin + i);
    count += 1 - seen;
  }
  // The values are not those of the missing rows, and the c that they give is replaced.
  banded_gram<Corner>(sums, factor, {sample.raw, sample.work, missing, count});
  gram_rows<1, true>(sums, factor, sample, factor.cols, false);
}

/// The systems of `count` samples from `first` on, one in each lane. Idle lanes repeat the last.
template <class T>
SNIPE_KERNEL void grams_side_by_side(Matrix<Pack<T>> gram, Pack<T>* rhs, const Block<T>& block,
                                     Matrix<T> factor, Index first, Index count,
                                     Mask<Pack<T>> flipped, Arena<Pack<T>> spare,
                                     std::int32_t* missing) {
  constexpr int size = Pack<T>::size;
  constexpr int corner = size == 2 ? 4 : 8;
  with_width<corner>(factor.cols, [&](auto width) SNIPE_INLINE_LAMBDA {
    constexpr int side = decltype(width)::size;
    const Index r = side < corner ? side : factor.cols;
    const Index packs = (r - 1) / size + 1;
    Pack<T>* const room = spare.take(count * (r + 1) * packs);
    for (Index k = 0; k < count; ++k) {
      const Matrix<Pack<T>> sums{room + k * (r + 1) * packs, r + 1, packs, packs, 1};
      const SparseSample<T> sample = block[first + k];
      if constexpr (side < corner) {
        gram_band<side + 1, (side - 1) / size + 1, true, true>(
            sums, {factor.data, factor.rows, side, side, 1}, sample, 0, 0, false);
      } else if (lane(flipped, k)) {
        missing_gram<corner>(sums, factor, block, first + k, missing);
      } else {
        banded_gram<corner>(sums, factor, sample);
      }
    }
    const Matrix<T> all{reinterpret_cast<T*>(room), count, (r + 1) * packs * size,
                        (r + 1) * packs * size, 1};
    const Lanes<T> each(all, 0);
    for (Index a = 0; a < r; ++a) {
      // What it reads above the diagonal is replaced by the later rows.
      each.read(a * packs * size, min((a / each.run + 1) * each.run, r),
                [&](Index b, Pack<T> x)
                    SNIPE_INLINE_LAMBDA { gram.data[a * r + b] = gram.data[b * r + a] = x; });
    }
    each.read(r * packs * size, r, [&](Index a, Pack<T> x) SNIPE_INLINE_LAMBDA { rhs[a] = x; });
  });
}

/// Forms a block's systems, a pack of samples at a time.
template <class T>
class PackedGrams {
 public:
  SNIPE_INLINE PackedGrams(const Block<T>& block, Matrix<T> factor, Arena<T>& arena)
      : block_(block),
        factor_(factor),
        complement_(factor.part(block.origin(), block.length()), block.size, arena),
        missing_(
            reinterpret_cast<std::int32_t*>(arena.take(complement_.pays() ? block.length() : 0))) {}

  SNIPE_INLINE void form(Matrix<Pack<T>> gram, Pack<T>* rhs, Index first, Index count,
                         Arena<Pack<T>> spare) {
    Pack<T> entries(0);
    for (int k = 0; complement_.pays() && k < Pack<T>::size; ++k)
      set_lane(entries, k, static_cast<T>(block_[first + min(Index{k}, count - 1)].size));
    complement_.form(gram, complement_.suits(entries), [&](Mask<Pack<T>> flipped) {
      grams_side_by_side(gram, rhs, block_, factor_, first, count, flipped, spare, missing_);
    });
  }

 private:
  const Block<T>& block_;
  Matrix<T> factor_;
  Complement<T> complement_;
  std::int32_t* missing_;
};

/// Row j of `out` gets sample j's c, and then the lower triangle of its G.
template <class T>
SNIPE_KERNEL void list_systems(Matrix<T> out, const Block<T>& block, Matrix<T> factor,
                               Arena<T> spare) {
  const Index r = factor.cols;
  PackedGrams<T> grams(block, factor, spare);
  Arena<Pack<T>> wide = widened<Pack<T>>(spare);
  const Matrix<Pack<T>> gram = wide.matrix(r, r);
  Pack<T>* const rhs = wide.take(r);
  for (Index first = 0; first < block.size; first += Pack<T>::size) {
    const Index count = min(block.size - first, Pack<T>::size);
    grams.form(gram, rhs, first, count, wide);
    const Lanes<T> rows(out.top(block.size), first);
    rows.write(0, r, [&](Index a) SNIPE_INLINE_LAMBDA { return rhs[a]; });
    for (Index a = 0; a < r; ++a)
      rows.write(r + packed_size(a), a + 1,
                 [&](Index b) SNIPE_INLINE_LAMBDA { return gram(a, b); });
  }
}

/// Each slice solves all systems, once they are joined.
template <class T>
SNIPE_KERNEL void solve_in_slices(const Block<T>& block, const Systems<T>& systems,
                                  Arena<T> spare) {
  const Index r = systems.factor.cols;
  const Matrix<T> listed = spare.matrix(min(block.size, joined_systems(r)), r + packed_size(r));
  const Matrix<T> gram = spare.matrix(r, r);
  for (Index first = 0; first < block.size; first += listed.rows) {
    const Index count = min(listed.rows, block.size - first);
    sum_entries(listed.top(count), block.part(first, count), [&](Matrix<T> sums, const auto& part) {
      list_systems(sums, part, systems.factor, spare);
    });
    for (Index j = 0; j < count; ++j) {
      unpack(gram, listed.columns(r, packed_size(r)).row(j));
      solve_samples(systems, first + j, {gram.data, 1, r * r, r * r, 1},
                    as_row(listed.left(r).row(j)), spare);
    }
  }
}

/// The factor has no spare columns.
template <Scalar T>
SNIPE_KERNEL void solve_block(const Block<T>& block, const Systems<T>& systems, Arena<T> spare) {
  if (block.slice != nullptr) return solve_in_slices(block, systems, spare);
  if (block.size == 1) return solve_in_turn(block, systems, spare);
  constexpr Index size = Pack<T>::size;
  const Index r = systems.factor.cols;
  PackedGrams<T> grams(block, systems.factor, spare);
  Arena<Pack<T>> wide = widened<Pack<T>>(spare);
  const Index most = min((block.size + size - 1) / size, solved_together(r));
  const Matrix<Pack<T>> gram = wide.matrix(most, r * r);
  const Matrix<Pack<T>> rhs = wide.matrix(most, r);
  const Systems<Pack<T>> together{{},
                                  wide.matrix(systems.deferred.rows, r),
                                  wide.take(1),
                                  wide.matrix(most, r),
                                  wide.matrix(most, r),
                                  wide.matrix(systems.regular() ? most : 0, r * r)};
  assign(together.deferred, [&](Index a, Index b) { return Pack<T>(systems.deferred(a, b)); });
  *together.ridge = *systems.ridge;
  for (Index first = 0; first < block.size; first += most * size) {
    const Index packs = min(most, (block.size - first + size - 1) / size);
    for (Index p = 0, j = first; p < packs; ++p, j += size)
      grams.form(gram.square(p, r), rhs.row(p).data, j, min(size, block.size - j), wide);
    solve_samples(together, 0, gram, rhs.top(packs), wide);
    for (Index p = 0, j = first; p < packs; ++p, j += size) {
      const auto write = [&](Matrix<T> to, Matrix<Pack<T>> from) SNIPE_INLINE_LAMBDA {
        out_of_lanes(to.top(block.size), j, from.row(p).data);
      };
      write(systems.weights, together.weights);
      write(systems.gradient, together.gradient);
      if (systems.regular()) write(systems.inverses, together.inverses);
    }
  }
}

}  // namespace snipe::SNIPE_TARGET
