// How well a method fills cells that it has not seen, and which rank does it best.
#pragma once

#include <vector>

#include "snipe/views.hpp"

namespace snipe {

/// Errors are root mean squares over held-out observed cells, in standard deviations of each
/// feature if the options scale. NaN if no cell could be held out.
struct Validation {
  struct Candidate {
    Index rank = 0;
    double error = 0;
  };
  Index rank = 0;  ///< The smallest whose error is not measurably above the best.
  double error = 0;
  double column_mean_error = 0;  ///< That of filling each cell with its feature's mean.
  Index cells = 0;
  std::vector<Candidate> candidates;
};

/// Hides a tenth of the observed cells, fits the rest in one pass, and compares. If `options.rank`
/// is 0, tries the ranks from 1 up until they stop helping, and at most to 32.
SNIPE_API Validation validate(MatrixView<const double> samples, const Options& options);

}  // namespace snipe
