#include "tables/series/stretch_sample.hpp"

#include <algorithm>

namespace snipe::tables {

namespace {

constexpr Index most_stretches = 8;

}  // namespace

Index rows_at_a_time(Index features, Index season) {
  const Index rows = std::max(500'000 / features, std::min<Index>(6144, 4'000'000 / features));
  return std::max(std::clamp<Index>(rows, 128, 65'536), 4 * season * most_stretches);
}

StretchSample::StretchSample(Index features, Index season)
    : profile_(features), stretch_rows_(rows_at_a_time(features, season) / most_stretches) {}

void StretchSample::add(MatrixView<const double> rows, std::span<const Step> steps) {
  profile_.add(rows);
  for (Index j = 0; j < rows.rows; ++j, ++length_) {
    if (length_ % stretch_rows_ == 0) start_stretch();
    Stretch& last = stretches_.back();
    for (Index i = 0; i < rows.cols; ++i) last.values.push_back(rows(j, i));
    last.steps.push_back(steps[j]);
  }
}

/// Keeps the last whole stretch, and those whose numbers are multiples of the stride.
void StretchSample::start_stretch() {
  const Index number = length_ / stretch_rows_;
  for (;; stride_ *= 2) {
    std::erase_if(stretches_, [&](const Stretch& stretch) {
      return stretch.number % stride_ != 0 && stretch.number + 1 < number;
    });
    if (std::ssize(stretches_) <= most_stretches) break;
  }
  stretches_.push_back({number, {}, {}});
}

Series StretchSample::series() const {
  Index rows = 0;
  for (const Stretch& stretch : stretches_) rows += std::ssize(stretch.steps);
  Series series{Matrix(rows, profile_.features()), {}};
  Index next = -1;
  for (const Stretch& stretch : stretches_) {
    const Index first = std::ssize(series.steps);
    std::ranges::copy(stretch.values, &series.values(first, 0));
    series.steps.insert(series.steps.end(), stretch.steps.begin(), stretch.steps.end());
    if (stretch.number != next) series.steps[first] = cut;
    next = stretch.number + 1;
  }
  return series;
}

}  // namespace snipe::tables
