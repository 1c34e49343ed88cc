// Columns that are not seen together. A model relates them all the same, but no data say how.
#pragma once

#include "tables/workers.hpp"

namespace snipe::tables {

/// Columns whose holes must be filled without a look at some others.
struct Separation {
  std::vector<Index> columns;
  std::vector<Index> strangers;
};

struct Links {
  std::vector<Separation> separations;
  bool is_chained = false;  ///< A fifth of a group is linked only through others.
};

/// A group of columns grows from one. It takes in the rows whose scores its columns determine, and
/// the columns that are seen in enough of those rows. Strangers are in no group together.
Links find_links(MatrixView<const double> rows, Index rank, const Workers& workers);

}  // namespace snipe::tables
