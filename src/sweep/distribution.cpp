#include "sweep/distribution.hpp"

#include <cmath>
#include <limits>

namespace snipe {

namespace {

constexpr std::size_t most_held = 16'384;
constexpr double bins_per_octave = 256;
constexpr int bin_of_zero = std::numeric_limits<int>::min();

/// The 97.5% point of Student's t, to six digits. Beyond the table it is Fisher's series in 1 / ν.
double student_t(Index freedom) {
  constexpr double few[] = {12.706205, 4.302653, 3.182446, 2.776445, 2.570582, 2.446912, 2.364624,
                            2.306004,  2.262157, 2.228139, 2.200985, 2.178813, 2.160369, 2.144787};
  if (freedom <= std::ssize(few)) return few[std::max<Index>(freedom, 1) - 1];
  const double u = 1 / static_cast<double>(freedom);
  return 1.959964 + u * (2.372271 + u * (2.822499 + u * (2.555850 + u * 1.589534)));
}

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
  return {count_,        moments_.mean, sd,           student_t(count_ - 1) * sd / std::sqrt(count),
          quantile(0.1), quantile(0.5), quantile(0.9)};
}

}  // namespace snipe
