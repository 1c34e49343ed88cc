// The sizes of a sketch. Short of a very wide table, they do not depend on how its components are
// divided between `rank` and `spare`.
#pragma once

#include "tracker/state.hpp"

namespace snipe::SNIPE_TARGET {

/// Sums over fewer rows than this could give those away.
inline constexpr int few_rows = 16;

/// The weight of a new row. A short memory has more, so that the priors do not outweigh all its
/// rows.
SNIPE_INLINE double row_weight(const Options& options) {
  return max(256 * (1 - options.forget), 1);
}

/// Up to here the whole covariance costs about as much as its leading axes, and fits in a cache.
SNIPE_INLINE bool keeps_all_axes(const Options& options) { return options.features <= 512; }

/// Below this a tracker is never cut along its features, so those can share their room for entries.
SNIPE_INLINE bool shares_room(const Options& options) { return options.features < 8192; }

/// The entries of each feature that EM fits together. A feature needs more values than loadings.
SNIPE_INLINE Index open_depth(const Options& options) {
  return max(options.window, 4 * factor_columns(options));
}

/// A row's number must be exact in float. With forgetting each row has a weight of its own.
SNIPE_INLINE Index most_open_rows(const Options& options) {
  return min(options.forget < 1 ? 64 * Position{open_depth(options)} : 1 << 24, 1 << 24);
}

/// The factors of the model of the rows with holes. Each feature's memory grows as the square of
/// their number, so a very wide table has fewer spare ones.
SNIPE_INLINE Index most_factors(const Options& options) {
  constexpr Position most_values = 16'000'000;
  const Position k = factor_columns(options);
  const Position affordable = options.features * k * k / 2 <= most_values ? k : k / 2 + 1;
  return min(max(affordable, options.rank), 128);
}

/// Complete rows that are reduced at a time. A wide table's first ones go together, so that a short
/// one is exact.
SNIPE_INLINE Index reduced_rows(const Options& options, bool are_first) {
  if (keeps_all_axes(options)) return 128;
  return max(max(2 * factor_columns(options), 32), are_first ? min(options.window, 512) : 0);
}

}  // namespace snipe::SNIPE_TARGET
