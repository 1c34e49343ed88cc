// A table of samples in any format, read a few rows at a time.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "io/formats.hpp"
#include "io/markers.hpp"
#include "io/rewriter.hpp"
#include "io/rows.hpp"
#include "io/table_writer.hpp"
#include "tables/message.hpp"

namespace snipe::io {

/// The columns of the model that a table is read for. They are values, whatever they look like.
struct KnownFeatures {
  Index count = 0;
  std::vector<std::string> names = {};
  Index clock = -1;  ///< See tables::Plan.
};

/// What the user says of a file. What is left empty is detected.
struct ReadOptions {
  std::vector<std::string> missing;  ///< MARKER, or COLUMN=MARKER.
  bool transpose = false;
  std::string variable;
  std::string sample_axis;  ///< By name, or by number from 1.
  std::string delimiter;
  std::string decimal;
  std::string encoding;
  std::optional<bool> header;
  Index skip_lines = 0;
  std::vector<std::string> labels;  ///< Columns, by name or by number from 1.
  std::vector<std::string> values;
  std::vector<std::string> long_columns;  ///< Time, sensor and value. Each may join some with +.
  bool never_long = false;
  bool audits = true;
  KnownFeatures known;
};

struct Schema {
  Index features = 0;
  std::vector<std::string> feature_names;  ///< Empty if the file has none.
  std::vector<std::string> label_names;
  std::string grid;  ///< See tables::Plan.
  Index unnamed_clock = -1;
  std::string time_name;  ///< Of `Rows::times`, if there are any.
  bool is_float = false;  ///< The file has single precision.
  bool is_transposed = false;
  bool is_bare_matrix = false;           ///< Nothing has said whether a column is a clock.
  Index clock = -1;                      ///< A label of numbers that rise in even steps.
  std::vector<std::string> description;  ///< What was detected, in a line or two.
};

class Table {
 public:
  virtual ~Table() = default;

  /// Replaces the rows by the next that are at hand, which may be none. Returns false at the end.
  bool read(Rows& rows, Keep keep);
  [[nodiscard]] virtual bool can_rewind() const { return true; }
  virtual void rewind() = 0;
  /// The share that has been read, or -1 if that is unknown.
  [[nodiscard]] virtual double progress() const = 0;

  /// In the format that the path names, or else in the table's own. Throws std::invalid_argument if
  /// that cannot be written, or if a file would be replaced `in_place` by one that has less.
  [[nodiscard]] virtual std::unique_ptr<Rewriter> open_rewriter(const std::string& path,
                                                                bool in_place) const;
  /// For the deviation of each cell.
  [[nodiscard]] virtual std::unique_ptr<TableWriter> open_deviations(const std::string& path) const;

  Schema schema;
  ColumnMarkers markers;
  // About what has been read:
  std::vector<std::string> notes;
  std::vector<std::string> doubts;

 private:
  virtual bool read_unmarked(Rows& rows, Keep keep) = 0;
};

/// Gives a writer all cells of the filled rows, or the `fills_alone`.
std::unique_ptr<Rewriter> open_rewriter_to(std::unique_ptr<TableWriter> writer, bool fills_alone);

/// Tells the format by the first bytes. Throws std::runtime_error, with the place and the option
/// that would help, if the file cannot be read or could mean two things.
std::unique_ptr<Table> open_table(const std::string& path, const ReadOptions& options);

}  // namespace snipe::io
