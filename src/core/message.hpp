// Pieces of messages.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "snipe/options.hpp"

namespace snipe {

/// The start of a user's UTF-8 text, quoted, and without control characters.
std::string excerpt(std::string_view text);

/// With this many significant digits.
std::string rounded(double value, int digits);

/// The first few, by name if there are names.
std::string list_features(const std::vector<Index>& features,
                          const std::vector<std::string>& names);

/// --sigma-min for sigma_min.
std::string flag_of(std::string_view setting);

}  // namespace snipe
