// The ways of `snipe impute` that follow the order of the rows.
#pragma once

#include "cli/filled_table.hpp"
#include "cli/learner.hpp"

namespace snipe::cli {

/// Takes a pass over the file, after the model's own, and gives the model its dynamics if they
/// help.
tables::TimeVerdict learn_time(const Request& request, Input& input, Learner& learner);

/// From the model as it is.
tables::Findings fill_series(const Request& request, Input& input, Learner& learner,
                             FilledTable& output);

/// In one pass. Warns of the columns that were never seen.
tables::Findings fill_series_while_learning(const Request& request, Input& input, Learner& learner,
                                            FilledTable& output, tables::TimeVerdict& verdict);

}  // namespace snipe::cli
