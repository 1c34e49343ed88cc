// Finds where the data of a text table start, and its header if it has one.
#pragma once

#include "io/text/syntax.hpp"

namespace snipe::io {

using Names = std::vector<std::string>;

struct Start {
  std::size_t record = 0;               ///< The first of the excerpt that may hold data.
  Index line = 1;                       ///< Nothing before this line does.
  Names names = {};                     ///< Empty without a header.
  std::vector<Names> header_rows = {};  ///< Each by itself, units too.
  bool has_levels = false;  ///< The names join several rows, as pandas writes them over an index.
  std::vector<Index> categories = {};  ///< Columns that the file itself says are not numbers.
  Index header_line = 1;               ///< The first of the rows that describe the columns.
  bool names_stand_apart = false;      ///< In a comment or a list, and not in a row of their own.
  bool has_dates = false;              ///< In the first column.
  Index rows_above = 0;                ///< Rows above the data that could be data too.

  /// Takes the row of the header that has more of a model's names than `names` has, if any does.
  void prefer_names(const Names& known);
};

/// Takes any prose after the data out of the excerpt. Throws std::runtime_error if the first row
/// could be a header or data.
Start find_start(Excerpt& excerpt, const CellReader& cells, Delimiter delimiter,
                 std::optional<bool> has_header);

}  // namespace snipe::io
