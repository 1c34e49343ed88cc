// A split tracker whose state pairs every feature with every other, and so cannot be cut. It has
// few features, so each process gathers whole samples and runs the whole tracker.
#pragma once

#include "backends/backend.hpp"

namespace snipe {

std::unique_ptr<Engine> make_replicated_engine(const Task& task, const EntryPoints& kernels);

}  // namespace snipe
