// Facts about this build and this machine.
#pragma once

#include <string>
#include <vector>

#include "snipe/options.hpp"

namespace snipe {

/// The library's version, such as "1.2.0". snipe/version.h has that of the headers.
SNIPE_API std::string version();

struct BackendInfo {
  Backend backend = Backend::automatic;
  bool usable = false;
  std::string detail;  ///< What it runs on, or why it cannot.
};

/// Tries each back end, which loads the CUDA library if there is a driver. One that cannot run is
/// reported, and does not throw.
SNIPE_API std::vector<BackendInfo> backends();

}  // namespace snipe
