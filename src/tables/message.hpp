// Pieces of messages.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "core/excerpt.hpp"
#include "snipe/options.hpp"

namespace snipe {

/// With this many significant digits.
std::string rounded(double value, int digits);

/// The first few, by name if there are names.
std::string list_features(const std::vector<Index>& features,
                          const std::vector<std::string>& names);

/// "3 holes stayed: in 'a', 'b'", from a count for each feature. Empty if all are 0.
std::string count_in_features(const std::vector<Index>& counts, const std::string& noun,
                              const std::string& what, const std::vector<std::string>& names);

/// Those with this name; or else the one with this number, from 1; or else none.
std::vector<Index> features_named(std::string_view name, const std::vector<std::string>& names,
                                  Index features);

/// A user's text as one word of a shell's command. Control characters become ?.
std::string shell_word(std::string_view text);

/// --sigma-min for sigma_min.
std::string flag_of(std::string_view setting);

}  // namespace snipe
