// A tracker may be cut along its features, for threads or processes to share. Each slice runs a
// method's whole code on its own features, and keeps its own copy of all that is small. The copies
// stay alike because every sum over features goes through feature_sums.hpp.
//
// Within a slice, `Options::features` and the rows of tall matrices count its own features. A slice
// that has none holds a stand-in, which no sum reads, so that it takes the others' branches.
#pragma once

#include "common/team.hpp"

namespace snipe {

enum class Joining { sum, largest };

/// Joins what the tiles of all slices have summed, in the order of the tiles.
class TileSums {
 public:
  /// Room for `size` values of each of this slice's tiles.
  virtual void* room(Index size, Precision precision) = 0;
  /// Returns once all slices have filled their rooms. All get the same bits.
  virtual const double* join(Index size, Precision precision, Joining joining) = 0;

 protected:
  ~TileSums() = default;
};

struct Slice {
  Index all_features;
  Index first = 0;   ///< The number of its first feature among those.
  Index offset = 0;  ///< The same within the caller's samples.
  Index features = 0;
  Index tile = 0;                  ///< Features that are summed together.
  std::int32_t* bounds = nullptr;  ///< Room for two numbers for each sample of the window.
  TileSums* sums = nullptr;
};

#ifndef SNIPE_TEAM
/// What this thread works on; null for a whole tracker.
inline constinit thread_local const Slice* current_slice = nullptr;
#endif

}  // namespace snipe

namespace snipe::SNIPE_TARGET {

/// Only a tracker that runs alone on the CPU is ever cut.
template <class Value>
inline constexpr bool may_be_sliced = Team::alone&& Scalar<Value>;

SNIPE_INLINE const Slice* own_slice() {
#ifdef SNIPE_TEAM
  return nullptr;
#else
  return current_slice;
#endif
}

/// The features of the whole tracker, of which there are `own` here.
template <class Count>
SNIPE_INLINE Count all_features(Count own) {
  return own_slice() != nullptr ? static_cast<Count>(own_slice()->all_features) : own;
}

SNIPE_INLINE Index first_feature() {
  return own_slice() != nullptr ? static_cast<Index>(own_slice()->first) : 0;
}

}  // namespace snipe::SNIPE_TARGET
