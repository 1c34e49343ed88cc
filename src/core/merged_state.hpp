// The state of a tracker that has seen the rows of two.
#pragma once

#include <string>
#include <vector>

#include "snipe/options.hpp"

namespace snipe {

/// Why trackers of this method cannot merge; or nothing.
std::string obstacle_to_merging(const Options& options);

/// Both have these options, and no samples that wait.
std::vector<double> merged_state(const Options& options, std::vector<double> first,
                                 std::vector<double> second);

}  // namespace snipe
