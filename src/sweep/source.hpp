// Trials on the caller's own data.
#pragma once

#include "backends/backend.hpp"
#include "snipe/sweep.hpp"

namespace snipe {

/// Runs the experiment's trials one at a time, each with a tracker for this task.
std::unique_ptr<Runner> make_source_runner(const Task& task, const Experiment& experiment,
                                           const Trials& trials);

/// Draws the trial's data again, and returns whether they have this fingerprint.
bool has_fingerprint(const Experiment& experiment, Index trial, double fingerprint);

}  // namespace snipe
