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

/// Hides a tenth of the observed cells, in the shapes of the table's own holes, fills them by the
/// options' method, and compares. If `options.rank` is 0, searches the ranks up to 32.
/// `samples` is samples × features. Throws std::invalid_argument for a wrong option or shape, an
/// infinite value, or a table with no entry.
SNIPE_API Validation validate(MatrixView<const double> samples, const Options& options);

}  // namespace snipe
