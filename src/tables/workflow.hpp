// What `fit` and `impute` do with a table, under the command line and Python alike.
#pragma once

#include "tables/advice.hpp"
#include "tables/time/series_feed.hpp"

namespace snipe::tables {

/// What is asked of one run, beyond the model's plan.
struct Asked {
  std::optional<bool> time = false;  ///< Without a value, validation decides.
  std::optional<Index> season = {};
  std::optional<Index> delay = {};
  std::optional<Index> max_gap = {};
  bool deviations = false;
  bool keeps_model = true;  ///< If not, it learns only what its fills need.
  Freshness freshness = Freshness::exact;
};

class Workflow {
 public:
  Workflow(Model& model, Feed& feed, const Asked& asked);

  /// Throws std::invalid_argument if every cell is missing.
  void learn();
  /// From the model as it is.
  void fill();
  /// Row by row if the feed cannot be read again, the model forgets, or there is a delay.
  void learn_and_fill();

  /// The warnings of what has been done.
  [[nodiscard]] Advice advice();
  /// If time was tried.
  [[nodiscard]] const std::optional<TimeVerdict>& time() const { return verdict_; }
  [[nodiscard]] const SeriesFeed& series() const { return series_.value(); }

 private:
  [[nodiscard]] Source source(Feed::Need need = {});
  /// The first call says whether times are heeded.
  SeriesFeed& in_order(bool heeds_times = false);
  [[nodiscard]] TimeOptions time_options() const;
  [[nodiscard]] SeriesStream open_stream(SeriesImputer imputer);
  void fill_rows_while_learning();
  void fill_series_while_learning();

  Model& model_;
  Feed& feed_;
  Asked asked_;
  Index features_;
  bool has_learnt_ = false;
  std::optional<SeriesFeed> series_;
  std::optional<TimeVerdict> verdict_;
  std::optional<Profile> live_profile_;  ///< Of a series that the model itself has not learnt.
  Findings findings_;
};

}  // namespace snipe::tables
