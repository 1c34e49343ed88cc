// A split sketch that is narrow enough to keep its whole covariance, in which every feature meets
// every other. Its samples are small, so all processes gather them and run the whole tracker.
#pragma once

#include "backends/backend.hpp"

namespace snipe {

std::unique_ptr<Engine> make_replicated_engine(const Task& task, const EntryPoints& kernels);

}  // namespace snipe
