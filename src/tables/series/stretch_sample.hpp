// A series of any length in bounded memory: stretches of it that are evenly spread, and its end.
#pragma once

#include <span>

#include "tables/series/series.hpp"

namespace snipe::tables {

/// The rows of a series that are held at a time: about half a million cells, but no fewer rows than
/// the dynamics need while they fit in 4 million, and room for a season that was asked for.
Index rows_at_a_time(Index features, Index season);

class StretchSample {
 public:
  StretchSample(Index features, Index season);

  void add(MatrixView<const double> rows, std::span<const Step> steps);
  /// With a cut where rows are left out.
  [[nodiscard]] Series series() const;
  [[nodiscard]] Index length() const { return length_; }
  /// Of all rows.
  [[nodiscard]] const Profile& profile() const { return profile_; }

 private:
  struct Stretch {
    Index number;
    std::vector<double> values;
    std::vector<Step> steps;
  };

  void start_stretch();

  Profile profile_;
  Index stretch_rows_;
  Index length_ = 0;
  Index stride_ = 1;
  std::vector<Stretch> stretches_;
};

}  // namespace snipe::tables
