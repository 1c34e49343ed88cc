// Sums over a tracker's features. A whole tracker takes them in one piece; a slice takes them tile
// by tile, and joins them with those of the other slices.
#pragma once

#include "common/gram.hpp"
#include "common/slice.hpp"

namespace snipe::SNIPE_TARGET {

template <class Value, class Part>
SNIPE_KERNEL void join_tiles(Matrix<Value> out, Joining joining, Part part) {
  constexpr Precision precision = Limits<Value>::single ? Precision::float32 : Precision::float64;
  const Slice& slice = *own_slice();
  const Index size = out.rows * out.cols;
  Arena<Value> room{static_cast<Value*>(slice.sums->room(size, precision))};
  for (Index first = 0; first < slice.features; first += slice.tile)
    part(room.matrix(out.rows, out.cols), first, min(slice.tile, slice.features - first));
  const double* const joined = slice.sums->join(size, precision, joining);
  assign(out, [&](Index i, Index j) { return static_cast<Value>(joined[i * out.cols + j]); });
}

/// part(sums, first, count) must set `sums` to those over a run of the features.
template <class Value, class Part>
SNIPE_INLINE void sum_features(Matrix<Value> out, Index features, Part part) {
  if constexpr (may_be_sliced<Value>) {
    if (own_slice() != nullptr) return join_tiles(out, Joining::sum, part);
  }
  part(out, 0, features);
}

/// The same with part(sums, entries), for the block's entries in a run of the features.
template <class Block, class Value, class Part>
SNIPE_INLINE void sum_entries(Matrix<Value> out, const Block& block, Part part) {
  if constexpr (may_be_sliced<Value> && Block::sparse) {
    if (own_slice() != nullptr) {
      FeatureRun run{0, 0, own_slice()->bounds};
      return join_tiles(out, Joining::sum, [&](Matrix<Value> sums, Index /*first*/, Index count) {
        part(sums, next_run(block, run, count));
      });
    }
  }
  part(out, block);
}

/// Calls visit(entries) for each tile, whose rows of a tall matrix then stay in cache.
template <class Block, class Visit>
SNIPE_INLINE void each_feature_tile(const Block& block, Visit visit) {
  if constexpr (may_be_sliced<typename Block::Value> && Block::sparse) {
    if (const Slice* const slice = own_slice()) {
      for (FeatureRun run{0, 0, slice->bounds}; run.end() < slice->features;)
        visit(next_run(block, run, min(slice->tile, slice->features - run.end())));
      return;
    }
  }
  visit(block);
}

/// Joins the numbers that part(first, count) returns. A vector that the options leave out has no
/// features in any slice.
template <class Part>
SNIPE_INLINE auto join_features(Index features, Joining joining, Part part) {
  using Value = decltype(part(Index{0}, features));
  if constexpr (may_be_sliced<Value>) {
    if (own_slice() != nullptr && features > 0) {
      double joined = 0;
      join_tiles<double>({&joined, 1, 1, 1, 1}, joining,
                         [&](Matrix<double> own, Index first, Index count) {
                           own(0, 0) = static_cast<double>(part(first, count));
                         });
      return static_cast<Value>(joined);
    }
  }
  return part(0, features);
}

template <class Join, class Term>
SNIPE_INLINE auto join_over_features(Index features, Term term) {
  if constexpr (Team::alone) {
    const auto part = [&](Index first, Index count) SNIPE_INLINE_LAMBDA {
      return join_over<Join>(count, [&](Index i) SNIPE_INLINE_LAMBDA { return term(first + i); });
    };
    return join_features(features, std::is_same_v<Join, Plus> ? Joining::sum : Joining::largest,
                         part);
  } else {
    return join_over<Join>(features, term);  // a GPU has no registers to spare for more
  }
}

template <class Term>
SNIPE_INLINE auto sum_over_features(Index features, Term term) {
  return join_over_features<Plus>(features, term);
}

template <class Term>
SNIPE_INLINE auto largest_over_features(Index features, Term term) {
  return join_over_features<Larger>(features, term);
}

template <class Test>
SNIPE_INLINE auto some_feature(Index features, Test test) {
  return join_over_features<Either>(features, test);
}

/// The sum of a vector that has an entry for each feature.
template <class Value>
SNIPE_INLINE Value feature_total(Vector<Value> x) {
  return join_features(x.size, Joining::sum, [&](Index first, Index count) SNIPE_INLINE_LAMBDA {
    return sum_of(as_row(x).columns(first, count));
  });
}

/// The largest that any slice has, and at least 0.
template <class Value>
SNIPE_INLINE Value largest_of_slices(Value own) {
  return join_features(1, Joining::largest, [=](Index, Index) SNIPE_INLINE_LAMBDA { return own; });
}

/// The same for each entry, in place.
template <class Value>
SNIPE_INLINE void largest_of_slices(Matrix<Value> a) {
  if constexpr (may_be_sliced<Value>) {
    if (own_slice() != nullptr)
      join_tiles(a, Joining::largest, [&](Matrix<Value> own, Index, Index) { copy(own, a); });
  }
}

/// out = aᵀ b, where a and b have a row for each feature.
template <class Value>
SNIPE_INLINE void tall_product(Matrix<Value> out, Matrix<Value> a, Matrix<Value> b) {
  sum_features(out, a.rows, [&](Matrix<Value> sums, Index first, Index count) SNIPE_INLINE_LAMBDA {
    multiply(sums, a.part(first, count).t(), b.part(first, count));
  });
}

/// out = aᵀ a.
template <class Value>
SNIPE_INLINE void tall_gram(Matrix<Value> out, Matrix<Value> a) {
  sum_features(out, a.rows, [&](Matrix<Value> sums, Index first, Index count) SNIPE_INLINE_LAMBDA {
    form_gram(sums, a.part(first, count));
  });
}

/// `tall_product`, for factors with many columns.
template <class Value>
SNIPE_INLINE void large_tall_product(Matrix<Value> out, Matrix<Value> a, Matrix<Value> b) {
  sum_features(out, a.rows, [&](Matrix<Value> sums, Index first, Index count) SNIPE_INLINE_LAMBDA {
    large_product(sums, a.part(first, count).t(), b.part(first, count), false);
  });
}

/// Samples whose Gram systems a slice joins at a time.
SNIPE_INLINE Index joined_systems(Index rank) { return max((1 << 18) / (rank * (rank + 3)), 1); }

}  // namespace snipe::SNIPE_TARGET
