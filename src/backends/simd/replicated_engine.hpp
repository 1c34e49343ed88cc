// A split tracker that cannot be cut, since every feature meets every other in its state. Its
// samples are few numbers, so all processes gather them and run the whole tracker.
#pragma once

#include "backends/backend.hpp"

namespace snipe {

std::unique_ptr<Engine> make_replicated_engine(const Task& task, const EntryPoints& kernels);

}  // namespace snipe
