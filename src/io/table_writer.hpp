// Tables that we compose: .npy, tab-separated for .tsv, and otherwise comma-separated.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "snipe/views.hpp"

namespace snipe::io {

struct Heading {
  std::vector<std::string> labels;  ///< The names of the columns of text, which come first.
  std::vector<std::string> names;   ///< Those of the numbers. Without any there is no header.
  Index columns = 0;                ///< Of numbers.
  bool transpose = false;           ///< Each row becomes a column, without names or labels.
  std::vector<Index> shape = {};    ///< Of a row in a .npy, if it has several axes.
};

class TableWriter {
 public:
  virtual ~TableWriter() = default;
  /// `labels` has those of the first row, then those of the second.
  virtual void write(MatrixView<const double> rows, std::span<const std::string> labels) = 0;
  virtual void flush() {}
  /// Until now the file was as before.
  virtual void commit() = 0;

  std::string doubt;  ///< About what was committed; empty if there is none.
};

/// Throws std::invalid_argument for an extension whose format we do not write.
std::unique_ptr<TableWriter> open_writer(const std::string& path, const Heading& heading);

/// As a field that no spreadsheet takes for a formula.
std::string inert_field(std::string_view text, char delimiter);

}  // namespace snipe::io
