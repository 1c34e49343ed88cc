// Checks of what the caller asks for, and the defaults.
#pragma once

#include <string>

#include "tracker/job.hpp"

namespace snipe {

inline constexpr Index most_features = 100'000'000;
/// Over all processes. A model file numbers them in 32 bits.
inline constexpr Index most_split_features = 2'000'000'000;
inline constexpr Index most_rank = 2048;

/// Throws std::invalid_argument with "`name` must be `rule`, not `value`" unless `holds`.
void require(bool holds, const char* name, const std::string& rule, double value);

/// The same for a count and its range.
void require_count(const char* name, Index value, Index least, Index most);

/// Checks the options, fills in the defaults, and resets what the method does not use.
Options resolve(const Options& options, Index feature_limit = most_features);

}  // namespace snipe
