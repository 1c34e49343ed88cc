// Checks of what the caller asks for, and the defaults.
#pragma once

#include <string>

#include "snipe/options.hpp"

namespace snipe {

inline constexpr Index most_features = 100'000'000;
inline constexpr Index most_rank = 2048;
inline constexpr Index most_block = 16'384;
inline constexpr Index most_window = 1'000'000;

/// Throws std::invalid_argument with "`name` must be `rule`, not `value`" unless `holds`.
void require(bool holds, const char* name, const std::string& rule, double value);

/// Checks the options, fills in the defaults, and resets what the method does not use.
Options resolve(const Options& options);

/// For measured data: refit, unless the table is too wide for its memory. Rank 0 is unknown.
Method method_for_measured_data(Index features, Index rank);

}  // namespace snipe
