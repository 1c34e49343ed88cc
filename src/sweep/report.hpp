// An outcome under the keys that docs/command-line.md lists.
#pragma once

#include "core/report.hpp"
#include "snipe/sweep.hpp"

namespace snipe {

Report report_of(const Outcome& outcome);

}  // namespace snipe
