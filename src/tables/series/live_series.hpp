// Learns the model with time from a stream as it grows, so that no row waits for a first model.
#pragma once

#include "tables/series/series_stream.hpp"
#include "tables/series/stretch_sample.hpp"
#include "tables/series/time_choice.hpp"

namespace snipe::tables {

class LiveSeries {
 public:
  LiveSeries(const Plan& plan, TimeOptions options, const Workers& workers);

  /// Takes one row, and fits the model again if that is due.
  void learn(MatrixView<const double> row, Step step);
  /// To all rows so far.
  void fit();

  [[nodiscard]] SeriesImputer imputer() const;
  [[nodiscard]] const TimeChoice& choice() const { return choice_; }
  [[nodiscard]] const Profile& profile() const { return sample_.profile(); }

 private:
  [[nodiscard]] bool is_due() const;

  Plan plan_;
  TimeOptions options_;
  const Workers& workers_;
  StretchSample sample_;
  Bounds bounds_;
  TimeChoice choice_;
  Index fitted_at_ = 0;
  Profile fitted_profile_;
};

}  // namespace snipe::tables
