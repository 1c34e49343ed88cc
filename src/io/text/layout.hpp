// How a text table is written: all that is detected from its first lines.
#pragma once

#include "io/text/columns.hpp"
#include "io/text/text_stream.hpp"

namespace snipe::io {

struct Layout {
  Delimiter delimiter;
  CellReader cells;
  Start start;
  Columns columns;
  bool sets_totals_aside = false;  ///< Not if they are so many that "Total" is a category.

  [[nodiscard]] bool has_names() const { return !start.names.empty(); }
  /// Without a header, column1 and so on.
  [[nodiscard]] std::string name_of(Index column) const;
};

/// Leaves the text at its start.
Layout detect_layout(TextStream& text, const ReadOptions& options);

}  // namespace snipe::io
