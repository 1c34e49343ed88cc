// Columns that are not seen together. A model relates them all the same, but no data say how.
#pragma once

#include "tables/workers.hpp"

namespace snipe::tables {

/// Columns whose holes must be filled without a look at some others.
struct Separation {
  std::vector<Index> columns;
  std::vector<Index> strangers;
};

/// Two columns are strangers if no chain of rows joins them, or if they share fewer than ten rows
/// and fewer than a quarter of what chance would give.
std::vector<Separation> find_separations(MatrixView<const double> rows, const Workers& workers);

}  // namespace snipe::tables
