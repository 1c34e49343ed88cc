// Chooses the layout, which changes the speed and no bit of the result.
#pragma once

#include "backends/backend.hpp"

namespace snipe {

/// Whether packs are faster where that share of the entries is seen. A sweep may draw noise too.
bool packs_pay(const Task& task, double observed, bool draws_noise = false);

/// Only the samples tell that share. This takes `packs` if they pay for the first samples, and
/// otherwise `alone`. Both exist from the start, so that an update allocates nothing; memory that
/// is never touched is free.
std::unique_ptr<Engine> choose_at_first_samples(const Task& task, std::unique_ptr<Engine> alone,
                                                std::unique_ptr<Engine> packs);

}  // namespace snipe
