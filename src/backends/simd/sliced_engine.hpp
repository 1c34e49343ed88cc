// Trackers and trials that run in slices. The kernels are those of the layout `alone`.
#pragma once

#include "backends/backend.hpp"

namespace snipe {

std::unique_ptr<Engine> make_sliced_engine(const Task& task, const EntryPoints& kernels);
std::unique_ptr<Runner> make_sliced_runner(const Task& task, const Trials& trials,
                                           const EntryPoints& kernels);

}  // namespace snipe
