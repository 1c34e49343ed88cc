// A table's model, as the command line and Python have it. It takes rows, and keeps a tracker, a
// profile and a sample of them. From those it derives, when asked, a rank and a filler.
#pragma once

#include <optional>

#include "core/ensemble.hpp"
#include "tables/audit/markers.hpp"
#include "tables/imputer.hpp"
#include "tables/plan.hpp"
#include "tables/rank_search.hpp"
#include "tables/row_sample.hpp"
#include "tables/series/series_stream.hpp"
#include "tables/series/stretch_sample.hpp"
#include "tables/series/time_choice.hpp"

namespace snipe::tables {

/// What is derived costs as much as many rows do. To a stream that is read as it grows, `recent`
/// gives the rank until the rows have doubled, and the filler until they have grown by a quarter.
/// The rows are counted from the stream's latest change of regime.
enum class Freshness { recent, exact };

/// How far a checkpoint has come in its input.
struct Bookmark {
  Index samples = 0;
  std::uint64_t fingerprint = 0;  ///< Of those samples.
  bool operator==(const Bookmark&) const = default;
};

class Model {
 public:
  explicit Model(const Plan& plan, Poll poll = {});

  /// Passes over a whole table ahead of `learn`, if they are of use: to choose the rank, to fit
  /// the filler, or for `learn_time`.
  void look_ahead(const Source& source, bool for_time = false);
  /// Whether fills need `learn`, after `look_ahead`.
  [[nodiscard]] bool tracker_fills() const;
  /// How a stream is cut into calls makes no difference. `again` marks a later pass.
  void learn(MatrixView<const double> rows, bool again = false);
  /// Takes in a model of other rows. Both trackers must be sketches with the same options.
  void merge(Model other);

  /// Measures the fills on hidden cells, and so chooses the rank if that is open.
  const Verdict& measure(Freshness freshness);
  /// With the rank that was chosen, and all rows so far.
  const Ensemble& tracker(Freshness freshness);
  /// As if the unfinished block had been used.
  std::shared_ptr<const Estimate> estimate(Freshness freshness);
  Imputer imputer(Freshness freshness);
  [[nodiscard]] bool filler_is_due(Freshness freshness) const;
  [[nodiscard]] std::vector<Interval> bounds() const { return bounds_.intervals(profile_); }
  /// Throws std::invalid_argument if both this and the plan's are known, and they differ.
  void check_grid(std::string_view grid) const;
  /// These come after the rules that it has.
  void add_bounds(const std::vector<std::string>& rules);

  /// After `look_ahead`, from a sample of the same table. The model gets dynamics if they are
  /// chosen.
  TimeVerdict learn_time(const StretchSample& sample, const TimeOptions& options);
  /// Null if it has none. Further learning leaves them as they are.
  [[nodiscard]] const std::shared_ptr<const TimeFiller>& time_filler() const { return timed_; }
  void set_time_filler(std::shared_ptr<const TimeFiller> filler) { timed_ = std::move(filler); }
  SeriesImputer series_imputer();

  /// To be passed on: with the rank fixed, the filler fitted, and no row.
  void save(const std::string& path);
  /// All of it as it is, for its owner's eyes alone.
  void save_checkpoint(const std::string& path);
  static Model load(const std::string& path, const Execution& execution, Poll poll = {});
  /// All of it as it is, with an open rank still open.
  [[nodiscard]] std::string to_bytes() const { return tracker_.to_bytes(section(true)); }
  static Model from_bytes(std::string_view bytes, const Execution& execution, Poll poll = {});

  /// Whoever gives the model rows shows them to these first.
  [[nodiscard]] Markers& markers() { return markers_; }
  [[nodiscard]] Bookmark& bookmark() { return bookmark_; }
  [[nodiscard]] const Plan& plan() const { return plan_; }
  [[nodiscard]] bool rank_is_open() const { return plan_.settings.options.rank == 0; }
  /// The rows that a stream must have before a rank is chosen for good, or for its fills.
  [[nodiscard]] Index rows_to_choose() const { return std::min<Index>(500, sample_.capacity()); }
  /// Each counted once, however many passes there were.
  [[nodiscard]] Index samples() const;
  /// The same, with the entries that were observed.
  [[nodiscard]] Counts counts() const;
  [[nodiscard]] const Task& task() const { return tracker_.task(); }
  void set_passes(Index passes) { plan_.passes = passes; }
  [[nodiscard]] const RowSample& sample() const { return sample_; }
  [[nodiscard]] const Profile& profile() const { return profile_; }
  [[nodiscard]] const Workers& workers() const { return workers_; }
  [[nodiscard]] const std::optional<Verdict>& verdict() const { return verdict_; }
  /// One that was measured elsewhere, for a model whose rank is fixed.
  void adopt(Validation found) {
    verdict_ = {std::move(found), std::vector(profile_.features(), 1.0)};
  }

 private:
  Model(Ensemble tracker, std::string_view section, Poll poll);
  [[nodiscard]] std::string section(bool is_checkpoint) const;
  [[nodiscard]] Ensemble new_tracker(Index rank) const;
  [[nodiscard]] bool holds_rows() const;
  [[nodiscard]] Index rank() const;
  [[nodiscard]] Index age_at(Index length) const;
  void survey(MatrixView<const double> rows);
  void fix_rank();
  /// The sample, with draws for each past.
  [[nodiscard]] RowSample sample_with_pasts() const;
  [[nodiscard]] Filler fit_filler(Freshness freshness);

  Plan plan_;
  Workers workers_;
  Ensemble tracker_;
  RowSample sample_;
  std::vector<Past>
      pasts_;  ///< Of the model files that it came from. The sample has only their length.
  Profile profile_;
  Bounds bounds_;
  Markers markers_;
  Bookmark bookmark_;
  Index changed_at_ = 0;  ///< The row at which the latest regime began.
  Index novel_rows_ = 0;  ///< The latest, in a run, that were unlike all that the filler knows.
  Index ahead_ = 0;       ///< Rows that the sample has taken, and the tracker has yet to.
  std::optional<Verdict> verdict_;
  Index measured_at_ = 0;  ///< The sample's length then.
  std::shared_ptr<const Filler> filler_;
  Index fitted_at_ = 0;
  std::shared_ptr<const Estimate> estimate_;
  std::shared_ptr<const TimeFiller> timed_;
};

}  // namespace snipe::tables
