// What each line below the header of a text table is.
#pragma once

#include "io/text/layout.hpp"

namespace snipe::io {

enum class Line {
  data,
  blank,
  comment,  ///< Or the header again.
  total,    ///< Labelled so.
  // These are data if any data follow them:
  empty,  ///< Delimiters alone: a row of holes.
  prose,
  statistic  ///< Labelled as a mean or the like.
};

/// For a line that is not plainly a row of numbers.
Line kind_of(const Record& record, const Layout& layout);
/// Whether the first field allows the line to be taken as data, if its numbers can be read.
bool starts_like_data(const Record& record, const Layout& layout);
/// Whether a quote has joined several lines that are each a row of data.
bool swallows_rows(const Record& record, const Layout& layout);

}  // namespace snipe::io
