// The faster layout depends on the share of entries that are seen, which only the samples tell.
#pragma once

#include "backends/backend.hpp"

namespace snipe {

/// Takes `dense` if the first samples have more than that share, and otherwise `sparse`. Both exist
/// from the start, so that an update allocates nothing; memory that is never touched is free.
std::unique_ptr<Engine> choose_at_first_samples(const Task& task, std::unique_ptr<Engine> sparse,
                                                std::unique_ptr<Engine> dense, double threshold);

}  // namespace snipe
