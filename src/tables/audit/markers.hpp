// Finds the values that mark missing cells, such as -999, from the ends of each column's range.
#pragma once

#include <set>

#include "tables/bounds.hpp"

namespace snipe::tables {

class Markers {
 public:
  /// A column and a value.
  using Found = std::vector<std::pair<Index, double>>;

  /// With no features it finds nothing.
  explicit Markers(Index features) : ends_(features), middles_(features, {infinity, -infinity}) {}
  /// `stored` is what `write` wrote. The profile gives the range of a column that it lacks.
  Markers(const Profile& profile, std::string_view stored);
  /// Without `values` it writes the markers alone, and no other number of the table.
  [[nodiscard]] std::string write(bool values) const;

  /// For rows that are not learnt: only the known and the usual markers count, since any other
  /// value may be the anomaly that is sought.
  void freeze() { is_frozen_ = true; }
  /// Takes more rows as evidence.
  void see(MatrixView<const double> rows);
  /// Puts holes for the markers.
  void apply(MatrixView<double> rows) const;
  /// Throws std::invalid_argument if a value may be a marker or real, or if a marker was
  /// taken as data at an earlier call. Call it before the rows that were seen are used.
  void check(const std::vector<std::string>& names);

  [[nodiscard]] bool is_on() const { return !ends_.empty(); }
  [[nodiscard]] bool has_suspects() const { return !suspects_.empty(); }
  [[nodiscard]] const Found& found() const { return found_; }
  /// A warning for each marker that `earlier` lacks.
  [[nodiscard]] std::vector<std::string> advise(const Found& earlier,
                                                const std::vector<std::string>& names) const;

 private:
  enum Verdict : std::int16_t { data, marker, doubtful };
  struct Tally {
    double value = 0;
    std::int32_t count = 0;
    Verdict verdict = data;
    std::int16_t was_used = 0;  ///< As data, in an earlier round.
  };
  /// A column's four least and four greatest values, rising.
  struct Ends {
    std::array<Tally, 8> tallies;
    Index size = 0;
    Index round = 0;  ///< In which it last changed.
  };
  struct Entry {
    Index column;
    Tally tally;
  };

  void add(Index column, Tally tally);
  /// Before a column first changes in a round, marks its data as used.
  void note_use(Ends& ends) const;
  void judge(Ends& ends);
  /// The rest of the column has so many `distinct` values, which lie `spacing` apart near this one.
  [[nodiscard]] Verdict verdict_on(const Tally& tally, Interval rest, Index distinct,
                                   double spacing) const;
  void list_markers();

  std::vector<Ends> ends_;
  std::vector<Interval> middles_;  ///< A value strictly within is at neither end.
  std::set<double> known_;         ///< The markers of any column.
  Index round_ = 1;                ///< Each check ends one.
  bool has_changed_ = false;       ///< A verdict, since the markers were listed.
  bool is_frozen_ = false;
  Found found_;
  std::vector<Entry> suspects_;  ///< All that are not data.
};

}  // namespace snipe::tables
