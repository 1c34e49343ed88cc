// How a long call is stopped.
#pragma once

#include <algorithm>
#include <chrono>
#include <functional>

#include "snipe/options.hpp"

namespace snipe {

/// Called now and then, on the caller's thread. It throws to stop the work. May be empty.
using Poll = std::function<void()>;

/// Covers `rows` with calls of work(first, count), and polls between them. The slices start small,
/// and double while they take less than a twentieth of a second.
template <class Work>
void in_slices(Index rows, Index cells_a_row, const Poll& poll, Work work) {
  constexpr Index first_cells = 20'000;
  Index size = poll ? std::max<Index>(first_cells / std::max<Index>(cells_a_row, 1), 1) : rows;
  if (size >= rows) return rows > 0 ? work(Index{0}, rows) : void();
  for (Index first = 0; first < rows;) {
    const auto start = std::chrono::steady_clock::now();
    const Index count = std::min(size, rows - first);
    poll();
    work(first, count);
    first += count;
    const auto taken = std::chrono::steady_clock::now() - start;
    if (taken < std::chrono::milliseconds(50)) size = 2 * count;
    if (taken > std::chrono::milliseconds(200)) size = (count + 1) / 2;
  }
}

}  // namespace snipe
