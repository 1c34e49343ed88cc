#include "tables/imputer.hpp"

#include <algorithm>

#include "core/input.hpp"

namespace snipe::tables {

void Imputer::impute(MatrixView<double> rows, MatrixView<double> deviations, Findings& findings,
                     const Workers& workers) const {
  InputChecker(1, std::ssize(bounds), Precision::float64).check(batch_of_one<double>(rows));
  in_slices(rows.rows, rows.cols, workers.poller(), [&](Index first, Index count) {
    const MatrixView<double> part = rows.slice(first, count);
    const MatrixView<double> part_deviations =
        deviations.rows > 0 ? deviations.slice(first, count) : MatrixView<double>();
    const Matrix given = copy_of<double>(part);
    filler ? filler->impute(part, part_deviations, findings, workers)
           : estimate->impute(part, part_deviations);
    for (Index j = 0; j < count; ++j) {
      for (Index i = 0; i < rows.cols; ++i) {
        if (std::isnan(given(j, i))) {
          part(j, i) = std::clamp(part(j, i), bounds[i].low, bounds[i].high);
        } else if (part_deviations.rows > 0) {
          part_deviations(j, i) = 0;
        }
      }
    }
  });
}

}  // namespace snipe::tables
