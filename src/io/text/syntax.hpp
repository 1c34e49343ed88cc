// Detects the delimiter and the decimal mark of a text table from its first lines.
#pragma once

#include "io/table.hpp"
#include "io/text/cell.hpp"

namespace snipe::io {

/// The records of some text that are not blank, less the first lines and any `sep=` line.
struct Excerpt {
  Excerpt(std::string_view text, Delimiter delimiter, Index skip_lines);

  std::vector<Record> records;
  Index width = 0;       ///< The commonest number of fields, among records that hold a number.
  Index first_line = 1;  ///< After those that were left out.
  Index unbroken = INT64_MAX;  ///< So many records follow each other in the file.
};

/// The one under which most digits belong to numbers, in records of one width. But spaces do not
/// win over a tab, a semicolon or a pipe that explains all rows.
Delimiter detect_delimiter(std::string_view head, const ReadOptions& options, bool is_arff);

/// The cells that speak for each decimal mark.
struct DecimalEvidence {
  DecimalEvidence(const Excerpt& excerpt, const Missing& missing);

  [[nodiscard]] bool is_decisive() const { return points > 0 || commas > 0; }
  /// Throws std::runtime_error if a cell could be either of two numbers.
  [[nodiscard]] char decide(Delimiter delimiter) const;

  Index points = 0;
  Index commas = 0;
  Index integers = 0;
  std::string ambiguous;  ///< The first cell such as 1,234.
  Index ambiguous_line = 0;
  bool has_hundreds = false;  ///< A column has both such cells and plain numbers like 987.
};

std::string describe(Delimiter delimiter);

}  // namespace snipe::io
