#pragma once

#include "backends/backend.hpp"

namespace snipe::cuda {

std::unique_ptr<Engine> make_engine(const Task& task);

}  // namespace snipe::cuda
