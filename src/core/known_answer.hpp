// A compiler or a card can give wrong numbers in silence, so each must first solve a small problem
// as the CPU does.
#pragma once

#include "backends/backend.hpp"

namespace snipe {

/// Runs short trials, or else a small batch, with the task's GPU, back end, method, precision and
/// team. Throws std::runtime_error with both answers if `simd` gets others. A verdict is kept for
/// the life of the process.
void check_known_answer(const Task& task, bool for_sweep);

}  // namespace snipe
