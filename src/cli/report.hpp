// Tells what was chosen for a table, and how well it did on hidden cells.
#pragma once

#include "cli/learner.hpp"

namespace snipe::cli {

/// With the warnings. Returns what validation found, if it was asked for or chose the rank.
std::optional<Validation> report(Learner& learner, tables::Workflow& workflow,
                                 const Request& request, bool validates);

}  // namespace snipe::cli
