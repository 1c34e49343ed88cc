// A tracker may be cut along its features, for threads or processes to share. Each slice runs a
// method's whole code on its own features, and keeps its own copy of all that is small. The copies
// stay alike because every sum over features goes through feature_sums.hpp.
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
  Index features = 0;
  Index first = 0;                 ///< The number of its first feature in the whole tracker.
  Index offset = 0;                ///< The same within the caller's samples.
  Index tile = features;           ///< Features that are summed together.
  std::int32_t* bounds = nullptr;  ///< Room for two numbers for each sample of the window.
  TileSums* sums = nullptr;
};

}  // namespace snipe

namespace snipe::SNIPE_TARGET {

/// Only a tracker that runs alone on the CPU is ever cut.
template <class Value>
inline constexpr bool may_be_sliced = Team::alone&& Scalar<Value>;

/// The features that a team holds: all of the tracker's `options.features`, or a slice of them. A
/// slice that has none holds one stand-in, which no sum reads, so that it takes the others'
/// branches.
struct Features {
  Index count;  ///< The rows of its tall matrices.
#ifdef SNIPE_TEAM
  static constexpr const Slice* slice = nullptr;

  SNIPE_INLINE explicit Features(Position all, const Slice* /*none*/ = nullptr) : count(all) {}
#else
  const Slice* slice;  ///< Null for a whole tracker.

  SNIPE_INLINE explicit Features(Position all, const Slice* own = nullptr)
      : count(own != nullptr ? max(own->features, 1) : all), slice(own) {}
#endif

  /// The number of its first feature in the whole tracker.
  SNIPE_INLINE Index first() const { return slice != nullptr ? slice->first : 0; }
  /// Those of a field that the options may leave out.
  SNIPE_INLINE Features or_none(bool wanted) const { return wanted ? *this : Features(0); }
};

}  // namespace snipe::SNIPE_TARGET
