// Validation of the very procedure by which a plan fills a table.
#pragma once

#include "tables/filler.hpp"
#include "tables/plan.hpp"
#include "tables/rank_search.hpp"

namespace snipe::tables {

/// A table, as far as it is in memory.
struct Evidence {
  MatrixView<const double> rows;
  const Profile& profile;
  double thinning = 1;  ///< The table's rows for each of these.
  Index highest_rank = most_filled_rank;
};

/// Searches for the rank if the plan leaves it open.
Verdict judge(const Plan& plan, const Evidence& table, bool by_factors, const Workers& workers);

/// The same for a whole table, which it checks.
Validation validate(const Plan& plan, MatrixView<const double> rows, const Poll& poll);

}  // namespace snipe::tables
