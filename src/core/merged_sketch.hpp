// The state of a sketch that has seen the rows of two.
#pragma once

#include <vector>

#include "snipe/options.hpp"

namespace snipe {

/// Both have these options, and no samples that wait.
std::vector<double> merged_sketch(const Options& options, std::vector<double> first,
                                  std::vector<double> second);

}  // namespace snipe
