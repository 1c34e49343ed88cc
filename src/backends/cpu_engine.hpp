// The CPU back ends. Groups of trackers are independent, so OpenMP hands whole groups to threads.
#pragma once

#include "backends/backend.hpp"
#include "cpu/entry_points.hpp"

namespace snipe {

std::unique_ptr<Engine> make_cpu_engine(const Task& task, const EntryPoints& kernels);
std::unique_ptr<Runner> make_cpu_runner(const Task& task, const Trials& trials,
                                        const EntryPoints& kernels);

}  // namespace snipe
