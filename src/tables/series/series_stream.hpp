// Fills a series of any length in overlapping windows. The fills do not depend on how the series is
// cut into calls.
#pragma once

#include "tables/imputer.hpp"
#include "tables/series/time_filler.hpp"

namespace snipe::tables {

struct SeriesImputer {
  std::shared_ptr<const TimeFiller> timed;  ///< If null, each row is filled by itself.
  Imputer independent;                      ///< With neither model, it has only the bounds.
};

struct StreamOptions {
  /// The most later rows that a row waits for. Without it, rows wait for a whole window.
  std::optional<Index> delay;
  std::optional<Index> max_gap;  ///< Longer gaps stay empty.
  bool has_deviations = false;
};

class SeriesStream {
 public:
  /// Gets the rows in their order. The deviations are empty unless they were asked for.
  using Sink =
      std::function<void(MatrixView<const double> rows, MatrixView<const double> deviations)>;

  SeriesStream(SeriesImputer imputer, const StreamOptions& options, const Workers& workers,
               Sink sink);

  /// For the rows that are still to be filled.
  void use(SeriesImputer imputer) { imputer_ = std::move(imputer); }
  void take(MatrixView<const double> rows, std::span<const Step> steps);
  /// Fills the rows that still wait.
  void finish();

  [[nodiscard]] const Findings& findings() const { return findings_; }

 private:
  /// `step` rows are filled at a time, once `ahead` more have come. The holes of `behind` earlier
  /// rows are solved for again with them.
  struct Pace {
    Index step;
    Index ahead;
    Index behind;
  };

  [[nodiscard]] Pace pace() const;
  [[nodiscard]] Index waiting() const { return std::ssize(steps_) - done_; }
  void emit(Index count);
  void fill(Run rows, Matrix& filled, Matrix& deviations);
  void leave_long_gaps(const Series& given, Run rows, Matrix& filled);
  void forget(Index count);

  SeriesImputer imputer_;
  StreamOptions options_;
  const Workers& workers_;
  Sink sink_;
  Index features_;
  Findings findings_;
  // The rows that are held: some that are done, and then those that wait.
  std::vector<double> values_;
  std::vector<double> latest_;
  std::vector<Step> steps_;
  Index done_ = 0;
  std::vector<Index> earlier_holes_;
};

}  // namespace snipe::tables
