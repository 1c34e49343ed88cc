#include "sweep/distribution.hpp"

#include <cmath>
#include <limits>

namespace snipe {

namespace {

constexpr std::size_t most_held = 16'384;
constexpr double bins_per_octave = 256;
constexpr int bin_of_zero = std::numeric_limits<int>::min();

}  // namespace

void Distribution::add(double value) {
  if (std::isnan(value)) return;
  if (held_.size() == most_held) {
    merge_held();
    bin_held();
  }
  held_.push_back(value);
}

/// Chan, Golub and LeVeque's formula for the moments of a union.
void Distribution::merge_held() {
  const Moments part = runner_->summarise(held_);
  const auto before = static_cast<double>(count_);
  count_ += std::ssize(held_);
  const double share = static_cast<double>(held_.size()) / static_cast<double>(count_);
  const double gap = part.mean - moments_.mean;
  moments_.mean += share * gap;
  moments_.squares += part.squares + before * share * gap * gap;
}

void Distribution::bin_held() {
  for (const double value : held_) {
    ++bins_[value > 0 ? static_cast<int>(std::lround(std::log2(value) * bins_per_octave))
                      : bin_of_zero];
  }
  held_.clear();
}

double Distribution::order_statistic(Index position) const {
  for (const auto& [bin, count] : bins_) {
    if (position < count) return std::exp2(bin / bins_per_octave);
    position -= count;
  }
  return held_[position];
}

double Distribution::quantile(double share) const {
  const double place = share * static_cast<double>(count_ - 1);
  const auto below = static_cast<Index>(place);
  return std::lerp(order_statistic(below), order_statistic(std::min(below + 1, count_ - 1)),
                   place - static_cast<double>(below));
}

Summary Distribution::finish() {
  const double none = std::nan("");
  if (held_.empty()) return {0, none, none, none, none, none, none};
  merge_held();
  if (!bins_.empty()) bin_held();
  const auto count = static_cast<double>(count_);
  const double sd = count_ > 1 ? std::sqrt(moments_.squares / (count - 1)) : none;
  return {count_,        moments_.mean, sd,           1.96 * sd / std::sqrt(count),
          quantile(0.1), quantile(0.5), quantile(0.9)};
}

}  // namespace snipe
