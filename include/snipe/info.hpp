// Facts about this build and this machine.
#pragma once

#include <string>
#include <vector>

#include "snipe/options.hpp"

namespace snipe {

SNIPE_API std::string version();

struct BackendInfo {
  Backend backend = Backend::automatic;
  bool usable = false;
  std::string detail;  ///< What it runs on, or why it cannot.
};

SNIPE_API std::vector<BackendInfo> backends();

}  // namespace snipe
