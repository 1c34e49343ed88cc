// What the reader and the writer of model files share. docs/model-format.md specifies them.
#pragma once

#include <string_view>

#include "snipe/options.hpp"

namespace snipe::model_format {

inline constexpr std::string_view magic = "SNIPEMDL";
inline constexpr Index version = 4;
inline constexpr Index head_bytes = 24;
inline constexpr Index checksum_bytes = 8;
/// For the samples of the common clock, when each tracker has a clock of its own.
inline constexpr Index out_of_step = -1;

}  // namespace snipe::model_format
