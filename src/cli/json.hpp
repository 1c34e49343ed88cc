#pragma once

#include "core/report.hpp"

namespace snipe::cli {

/// Numbers round-trip, and those that are not finite are null. Ends with a line break.
std::string to_json(const Report& report);

}  // namespace snipe::cli
