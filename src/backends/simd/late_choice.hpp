// The faster layout depends on the share of entries that are seen, which only the samples tell.
#pragma once

#include "backends/backend.hpp"

namespace snipe {

/// Whether packs are faster where that share of the entries is seen.
using PacksPay = bool (*)(const Task&, double observed);

/// Takes `packs` if they pay for the first samples, and otherwise `alone`. Both exist
/// from the start, so that an update allocates nothing; memory that is never touched is free.
std::unique_ptr<Engine> choose_at_first_samples(const Task& task, std::unique_ptr<Engine> alone,
                                                std::unique_ptr<Engine> packs, PacksPay packs_pay);

}  // namespace snipe
