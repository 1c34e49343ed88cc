#include "tables/time/clock.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace snipe::tables {

Step Clock::advance(double time, std::uint64_t series) {
  const Step step = follow(time);
  return std::exchange(series_, series).value_or(series) == series ? step : cut;
}

Step Clock::follow(double time) {
  constexpr std::size_t remembered = 31;
  constexpr double jump = 4.5;
  if (!std::isfinite(time)) {
    ++unknown_;
    return usual_;
  }
  const double change =
      (time - std::exchange(last_, time)) / static_cast<double>(std::exchange(unknown_, 0) + 1);
  if (!std::isfinite(change) || change == 0) return usual_;

  std::array<double, remembered> sizes{};
  const auto end = std::ranges::copy(recent_, sizes.begin()).out;
  const auto median = sizes.begin() + std::ssize(recent_) / 2;
  std::nth_element(sizes.begin(), median, end);
  const bool jumps = !recent_.empty() && std::abs(change) > jump * *median;
  const bool turns = change * static_cast<double>(votes_) < 0;

  votes_ += change > 0 ? 1 : -1;
  if (recent_.size() == remembered) recent_.pop_front();
  recent_.push_back(std::abs(change));
  usual_ = recent_.size() > 1 ? *median : std::abs(change);
  return jumps || turns ? cut : std::abs(change);
}

}  // namespace snipe::tables
