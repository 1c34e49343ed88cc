#include "tables/series/clock.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace snipe::tables {

Step Clock::advance(double time) {
  constexpr std::size_t remembered = 31;
  constexpr double jump = 4.5;
  if (!std::isfinite(time)) {
    ++unknown_;
    return usual_step();
  }
  const double change =
      (time - std::exchange(last_, time)) / static_cast<double>(std::exchange(unknown_, 0) + 1);
  if (std::isnan(change) || change == 0) return usual_step();

  std::array<double, remembered> sizes{};
  const auto end = std::ranges::copy(recent_, sizes.begin()).out;
  const auto median = sizes.begin() + std::ssize(recent_) / 2;
  std::nth_element(sizes.begin(), median, end);
  const bool jumps = !recent_.empty() && std::abs(change) > jump * *median;
  const bool turns = change * static_cast<double>(votes_) < 0;

  votes_ += change > 0 ? 1 : -1;
  if (recent_.size() == remembered) recent_.pop_front();
  recent_.push_back(std::abs(change));
  return jumps || turns ? Step::cut : usual_step();
}

}  // namespace snipe::tables
