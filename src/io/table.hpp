// A table of samples in any format, read a few rows at a time.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "io/text/encoding.hpp"
#include "io/text/records.hpp"
#include "snipe/views.hpp"

namespace snipe::io {

/// What the user says of a file. What is left empty is detected.
struct ReadOptions {
  std::vector<std::string> missing;
  bool transpose = false;
  std::string variable;
  std::string delimiter;
  std::string decimal;
  std::string encoding;
  std::optional<bool> header;
  Index skip_lines = 0;
  std::vector<std::string> labels;  ///< Columns, by name or by number from 1.
  std::vector<std::string> values;
};

/// How a text table is written, so that it can be written the same way again.
struct Dialect {
  Delimiter delimiter;
  char decimal = '.';
  Encoding encoding;
  std::vector<std::string> header;  ///< One name for each column, or none.
  std::vector<Index> value_columns;
  Index columns = 0;
};

struct Schema {
  Index features = 0;
  std::vector<std::string> feature_names;  ///< Empty if the file has none.
  std::vector<std::string> label_names;
  std::optional<Dialect> dialect;
  std::string description;  ///< What was detected, in one line.
};

/// What `read` keeps beside the numbers.
struct Keep {
  bool labels = false;
  bool text = false;
};

struct Rows {
  struct Span {
    Index start;
    Index size;
  };

  Index count = 0;
  Index features = 0;
  bool by_columns = false;          ///< The values are stored feature by feature.
  std::vector<double> values;       ///< In the order of the file. NaN where missing.
  std::vector<std::string> labels;  ///< count × the schema's label names.
  std::string text;                 ///< All that was read, comments and blank lines too.
  std::vector<Span> cells;          ///< In the text: each column of each data line.

  /// Any numbers that are stored like the values, as samples × features.
  template <class T>
  [[nodiscard]] MatrixView<T> view(T* data) const {
    return by_columns ? MatrixView<T>{data, features, count}.transposed()
                      : MatrixView<T>{data, count, features};
  }
  [[nodiscard]] MatrixView<double> samples() { return view(values.data()); }
  /// Removes the first rows and returns them. Some must stay, and they must be stored by rows.
  Rows take_front(Index taken);
};

class Table {
 public:
  virtual ~Table() = default;

  /// Replaces the rows by the next that are at hand, which may be none. Returns false at the end.
  virtual bool read(Rows& rows, Keep keep) = 0;
  [[nodiscard]] virtual bool can_rewind() const { return true; }
  virtual void rewind() = 0;
  /// The share that has been read, or -1 if that is unknown.
  [[nodiscard]] virtual double progress() const = 0;

  Schema schema;
  std::string doubt;  ///< About what has been read; empty if there is none.
};

/// Tells the format by the first bytes. Throws std::runtime_error, with the place and the option
/// that would help, if the file cannot be read or could mean two things.
std::unique_ptr<Table> open_table(const std::string& path, const ReadOptions& options);

}  // namespace snipe::io
