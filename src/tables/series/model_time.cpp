// The part of a Model that uses time. `validate` does without it, and so does libsnipe.

#include "tables/model.hpp"

namespace snipe::tables {

TimeVerdict Model::learn_time(const StretchSample& sample, const TimeOptions& options) {
  const Imputer independent = tracker_fills() ? Imputer() : imputer(Freshness::exact);
  TimeChoice choice =
      choose_time(sample.series(), sample.profile(), plan_, rank(), independent, options, workers_);
  timed_ = std::move(choice.filler);
  return choice.verdict;
}

SeriesImputer Model::series_imputer() {
  if (timed_ && tracker_fills()) return {timed_, {nullptr, nullptr, bounds()}};
  return {timed_, imputer(Freshness::exact)};
}

}  // namespace snipe::tables
