#include "tables/series/series.hpp"

#include <algorithm>

#include "tables/workers.hpp"

namespace snipe::tables {

std::vector<Index> Series::ages() const {
  std::vector<Index> ages(rows());
  for (Index j = 0; j < rows(); ++j) ages[j] = starts_segment(j) ? 0 : ages[j - 1] + 1;
  return ages;
}

bool Series::is_newest_first() const {
  return std::ranges::count_if(steps, [](Step s) { return s < 0; }) >
         std::ranges::count_if(steps, [](Step s) { return s > 0; });
}

Series Series::reversed() const {
  Series other{upside_down(values), std::vector(rows(), cut)};
  for (Index j = 1; j < rows(); ++j) other.steps[rows() - j] = -steps[j];
  return other;
}

Matrix upside_down(MatrixView<const double> rows) {
  if (rows.rows == 0) return {};
  return copy_of<double>(
      {&rows(rows.rows - 1, 0), rows.rows, rows.cols, -rows.row_step, rows.col_step});
}

}  // namespace snipe::tables
