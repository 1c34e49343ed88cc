// Which rank fills hidden cells best, and how far its fills can be trusted.
#pragma once

#include "snipe/validation.hpp"
#include "tables/holdout.hpp"

namespace snipe::tables {

/// The search goes beyond this only while the error falls steeply.
inline constexpr Index usual_rank_limit = 32;

struct Verdict {
  Validation validation;
  /// For each column, its errors over the deviations that were claimed; 0 if its mean does better.
  std::vector<double> widening;
};

/// Tries the ranks from `least` to `most` on a ladder, and then between its rungs. The errors are
/// reported in each column's spreads if `scaled`, and otherwise in the table's units.
Verdict search_rank(const Holdout& holdout, Index least, Index most, bool scaled,
                    const std::function<FillProcedure(Index rank)>& procedure);

}  // namespace snipe::tables
