// The table that a command reads, as its model gets it: audited, and in the model's columns.
#pragma once

#include "cli/matching.hpp"
#include "tables/audit/summary_rows.hpp"
#include "tables/feed.hpp"
#include "tables/time/time_column.hpp"

namespace snipe::cli {

/// Some rows as they were read, with holes for their markers.
struct Chunk {
  io::Rows rows;
  std::vector<Index> modelled;  ///< The others are only carried along.
  tables::Part part;            ///< Of those.
};

/// The audit has found something in a file that was being used unaudited.
struct Suspicion {};

class Input {
 public:
  Input(const Request& request, const io::KnownFeatures& known);

  /// The columns that are data.
  [[nodiscard]] Index features() const { return std::ssize(columns_); }
  /// See tables::Plan.
  [[nodiscard]] Index unnamed_clock() const { return std::max(clock_, schema().unnamed_clock); }
  /// Before the first pass. The model must outlive it.
  void serve(tables::Model& model);
  /// Reads a file ahead of its use. A pipe is audited as it is used.
  void audit();
  /// Visits the rows from the top, until `visit` returns false. A signal ends a pipe if its rows
  /// are needed for output. Throws Suspicion as said above.
  void pass(tables::Feed::Need need, io::Keep keep, const std::function<bool(const Chunk&)>& visit);

  /// Empty if no time was found.
  [[nodiscard]] std::string time_name() const;
  [[nodiscard]] const Matching& matching() const { return matching_.value(); }
  [[nodiscard]] const io::Table& table() const { return *table_; }
  [[nodiscard]] const io::Schema& schema() const { return table_->schema; }
  [[nodiscard]] bool can_rewind() const { return table_->can_rewind(); }
  [[nodiscard]] const std::string& name() const { return name_; }

 private:
  void find_clock();
  void read(const char* job, io::Keep keep, const std::function<bool(io::Rows&)>& visit);
  void audit_in_passing(MatrixView<double> samples);
  void end_audit();
  [[nodiscard]] Matrix tags_of(io::Rows& rows);

  const Request& request_;
  std::string name_;
  std::unique_ptr<io::Table> table_;
  std::vector<Index> columns_;
  Index clock_ = -1;  ///< The column of an array that gives the time.
  tables::TimeColumn time_;
  tables::Model* model_ = nullptr;
  std::optional<Matching> matching_;
  std::optional<tables::SummaryRows> summaries_;
  tables::Markers::Found reported_;
  bool is_audited_ = false;
  bool was_read_ = false;
};

}  // namespace snipe::cli
