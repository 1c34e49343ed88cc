// Sums over a tracker's features. A whole tracker takes them in one piece; a slice takes them tile
// by tile, and joins them with those of the other slices.
#pragma once

#include "common/gram.hpp"
#include "common/slice.hpp"

namespace snipe::SNIPE_TARGET {

template <class Value, class Part>
SNIPE_KERNEL void join_tiles(const Slice& slice, Matrix<Value> out, Joining joining, Part part) {
  constexpr Precision precision = Limits<Value>::single ? Precision::float32 : Precision::float64;
  const Index size = out.rows * out.cols;
  auto* room = static_cast<Value*>(slice.sums->room(size, precision));
  for (Index first = 0; first < slice.features; first += slice.tile, room += size) {
    part(Matrix<Value>{room, out.rows, out.cols, out.cols, 1}, first,
         min(slice.tile, slice.features - first));
  }
  const double* const joined = slice.sums->join(size, precision, joining);
  assign(out, [&](Index i, Index j) { return static_cast<Value>(joined[i * out.cols + j]); });
}

/// part(sums, first, count) must set `sums` to those over a run of the features.
template <class Value, class Part>
SNIPE_INLINE void sum_features(Features features, Matrix<Value> out, Part part) {
  if constexpr (may_be_sliced<Value>) {
    if (features.slice != nullptr) return join_tiles(*features.slice, out, Joining::sum, part);
  }
  part(out, 0, features.count);
}

/// The same with part(sums, entries), for the block's entries in a run of the features.
template <class Block, class Value, class Part>
SNIPE_INLINE void sum_entries(Matrix<Value> out, const Block& block, Part part) {
  if constexpr (may_be_sliced<Value>) {
    if (const Slice* const slice = block.slice) {
      FeatureRun run{0, 0, slice->bounds};
      return join_tiles(*slice, out, Joining::sum, [&](Matrix<Value> sums, Index, Index count) {
        part(sums, next_run(block, run, count));
      });
    }
  }
  part(out, block);
}

/// Calls visit(entries) for each tile, whose rows of a tall matrix then stay in cache.
template <class Block, class Visit>
SNIPE_INLINE void each_feature_tile(const Block& block, Visit visit) {
  if constexpr (may_be_sliced<typename Block::Value>) {
    if (const Slice* const slice = block.slice) {
      for (FeatureRun run{0, 0, slice->bounds}; run.end() < slice->features;)
        visit(next_run(block, run, min(slice->tile, slice->features - run.end())));
      return;
    }
  }
  visit(block);
}

/// Joins the numbers that part(first, count) returns.
template <class Part>
SNIPE_INLINE auto join_features(Features features, Joining joining, Part part) {
  using Value = decltype(part(Index{0}, features.count));
  if constexpr (may_be_sliced<Value>) {
    if (features.slice != nullptr) {
      double joined = 0;
      join_tiles<double>(*features.slice, {&joined, 1, 1, 1, 1}, joining,
                         [&](Matrix<double> own, Index first, Index count) {
                           own(0, 0) = static_cast<double>(part(first, count));
                         });
      return static_cast<Value>(joined);
    }
  }
  return part(0, features.count);
}

template <class Join, class Term>
SNIPE_INLINE auto join_over_features(Features features, Term term) {
  if constexpr (Team::alone) {
    const auto part = [&](Index first, Index count) SNIPE_INLINE_LAMBDA {
      return join_over<Join>(count, [&](Index i) SNIPE_INLINE_LAMBDA { return term(first + i); });
    };
    return join_features(features, std::is_same_v<Join, Plus> ? Joining::sum : Joining::largest,
                         part);
  } else {
    return join_over<Join>(features.count, term);  // a GPU has no registers to spare for more
  }
}

template <class Term>
SNIPE_INLINE auto sum_over_features(Features features, Term term) {
  return join_over_features<Plus>(features, term);
}

template <class Term>
SNIPE_INLINE auto largest_over_features(Features features, Term term) {
  return join_over_features<Larger>(features, term);
}

template <class Test>
SNIPE_INLINE auto some_feature(Features features, Test test) {
  return join_over_features<Either>(features, test);
}

/// The sum of a vector that has an entry for each feature.
template <class Value>
SNIPE_INLINE Value feature_total(Features features, Vector<Value> x) {
  return join_features(features, Joining::sum, [&](Index first, Index count) SNIPE_INLINE_LAMBDA {
    return sum_of(as_row(x).columns(first, count));
  });
}

/// The sum of the squares of a matrix that has a row for each feature.
template <class Value>
SNIPE_INLINE Value tall_squares(Features features, Matrix<Value> a) {
  return join_features(features, Joining::sum, [&](Index first, Index count) SNIPE_INLINE_LAMBDA {
    return sum_of_squares(a.part(first, count).t());
  });
}

/// The largest that any slice has, and at least 0.
template <class Value>
SNIPE_INLINE Value largest_of_slices(Features features, Value own) {
  return join_features(features, Joining::largest,
                       [=](Index, Index) SNIPE_INLINE_LAMBDA { return own; });
}

/// The same for each entry, in place.
template <class Value>
SNIPE_INLINE void largest_of_slices(Features features, Matrix<Value> a) {
  if constexpr (may_be_sliced<Value>) {
    const auto part = [&](Matrix<Value> own, Index, Index) { copy(own, a); };
    if (features.slice != nullptr) join_tiles(*features.slice, a, Joining::largest, part);
  }
}

/// out = aᵀ b, where a and b have a row for each feature.
template <class Value>
SNIPE_INLINE void tall_product(Features features, Matrix<Value> out, Matrix<Value> a,
                               Matrix<Value> b) {
  sum_features(features, out,
               [&](Matrix<Value> sums, Index first, Index count) SNIPE_INLINE_LAMBDA {
                 multiply(sums, a.part(first, count).t(), b.part(first, count));
               });
}

/// out = aᵀ a.
template <class Value>
SNIPE_INLINE void tall_gram(Features features, Matrix<Value> out, Matrix<Value> a) {
  sum_features(features, out,
               [&](Matrix<Value> sums, Index first, Index count)
                   SNIPE_INLINE_LAMBDA { form_gram(sums, a.part(first, count)); });
}

/// `tall_product`, for factors with many columns.
template <class Value>
SNIPE_INLINE void large_tall_product(Features features, Matrix<Value> out, Matrix<Value> a,
                                     Matrix<Value> b) {
  sum_features(features, out,
               [&](Matrix<Value> sums, Index first, Index count) SNIPE_INLINE_LAMBDA {
                 large_product(sums, a.part(first, count).t(), b.part(first, count), false);
               });
}

/// Samples whose Gram systems a slice joins at a time.
SNIPE_INLINE Index joined_systems(Index rank) { return max((1 << 18) / (rank * (rank + 3)), 1); }

}  // namespace snipe::SNIPE_TARGET
