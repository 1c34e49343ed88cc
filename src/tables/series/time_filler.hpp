// Fills a window of a series with the blend of interpolation, and the models with and without time.
#pragma once

#include "tables/filler.hpp"
#include "tables/series/blend.hpp"
#include "tables/series/time_model.hpp"

namespace snipe::tables {

/// Some consecutive rows of a series.
struct Window {
  Series given;
  /// What the model with time last made of each hole, or NaN. In the first `settled` rows it is
  /// taken as known, and in the others it is where the solver starts.
  Matrix latest;
  Index settled = 0;
  std::vector<Index> earlier_holes;  ///< See Gaps.
};

/// A cell beyond its fences is wild, unless the value before it was near it: that is a new level.
/// One value again and again is a marker. A cell within the fences is wild if the `filler`, if any,
/// finds it so, and it stands out by a spread from the values before and after it. Returns the
/// series with holes for the wild cells.
Series without_wild_cells(Series series, const std::vector<Scale>& scales, const Filler* filler,
                          const Workers& workers);

/// The simple fills of a series, from which the model with time starts.
struct FirstFills {
  /// `without_time` may lack any of its fills, and is then completed with the columns' means.
  FirstFills(const Series& series, std::span<const Index> earlier_holes, Matrix without_time,
             const std::vector<Scale>& scales);

  Gaps gaps;
  Matrix interpolated;
  Matrix independent;
  Matrix guess;  ///< The first near a gap's ends, and the second deep in it.
};

class TimeFiller {
 public:
  TimeFiller(std::vector<Scale> scales, TimeModel model, Blend blend);
  TimeFiller(Index features, ByteReader& reader);
  void write(ByteWriter& writer) const;

  /// `filled` comes with the fills without time, or with holes, and leaves with the blend after the
  /// settled rows. `deviations`, unless it is empty, gets those of the holes. Wild cells are
  /// counted in the `counted` rows.
  void fill(Window& window, const Filler* filler, Matrix& filled, Matrix& deviations, Run counted,
            Findings& findings, const Workers& workers) const;

  [[nodiscard]] const TimeModel& model() const { return model_; }

 private:
  std::vector<Scale> scales_;
  TimeModel model_;
  Blend blend_;
};

}  // namespace snipe::tables
