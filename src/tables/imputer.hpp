// What fills a table's holes, detached from the model that learns.
#pragma once

#include <memory>

#include "snipe/estimate.hpp"
#include "tables/filler.hpp"

namespace snipe::tables {

struct Imputer {
  std::shared_ptr<const Filler> filler;
  std::shared_ptr<const Estimate> estimate;  ///< A tracker's, if there is no filler.
  std::vector<Interval> bounds;

  /// In place. `deviations`, unless it is empty, gets each fill's, and 0 for each observed cell.
  void impute(MatrixView<double> rows, MatrixView<double> deviations, Findings& findings,
              const Workers& workers) const;
};

}  // namespace snipe::tables
