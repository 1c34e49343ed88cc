#include "tables/series/live_series.hpp"

#include "core/input.hpp"

namespace snipe::tables {

LiveSeries::LiveSeries(const Plan& plan, TimeOptions options, const Workers& workers)
    : plan_(plan),
      options_(options),
      workers_(workers),
      sample_(plan.settings.options.features, options.season.value_or(0)),
      bounds_(plan.bound_rules(), plan.feature_names, profile().features()),
      fitted_profile_(profile()) {}

void LiveSeries::learn(MatrixView<const double> row, Step step) {
  InputChecker(1, profile().features(), Precision::float64).check(batch_of_one(row));
  sample_.add(row, {&step, 1});
  if (is_due()) fit();
}

/// When the rows have grown by a quarter, or by a whole sample. A column that starts late need wait
/// only for an eighth of that.
bool LiveSeries::is_due() const {
  const Index growth = sample_.length() - fitted_at_;
  const Index wait = std::min(fitted_at_ / 4, rows_at_a_time(profile().features(), 0));
  for (Index i = 0; i < profile().features() && 8 * growth >= wait; ++i) {
    if (profile()[i].count > 1.3 * fitted_profile_[i].count + 8) return true;
  }
  return growth >= wait;
}

void LiveSeries::fit() {
  constexpr Index start_rank = 8;  // of the factor model, from whose fills EM starts
  if (fitted_at_ == sample_.length()) return;
  const Index asked = plan_.settings.options.rank;
  choice_ = choose_time(sample_.series(), profile(), plan_, asked > 0 ? asked : start_rank, {},
                        options_, workers_);
  fitted_at_ = sample_.length();
  fitted_profile_ = profile();
}

SeriesImputer LiveSeries::imputer() const {
  return {choice_.filler, {nullptr, nullptr, bounds_.intervals(profile())}};
}

}  // namespace snipe::tables
