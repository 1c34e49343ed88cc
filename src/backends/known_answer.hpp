#pragma once

#include "backends/backend.hpp"

namespace snipe {

/// Runs a few short trials with the task's back end, device, method and precision, and the same on
/// the CPU. Throws std::runtime_error with both answers if they differ. A verdict is kept for the
/// life of the process.
void check_known_answer(const Provider& provider, const Task& task);

}  // namespace snipe
