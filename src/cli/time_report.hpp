// Tells what validation made of the order of the rows.
#pragma once

#include "tables/series/time_choice.hpp"

namespace snipe::cli {

void report_time(const tables::TimeVerdict& verdict, const tables::Plan& plan);

/// The last line of every report on validation.
void report_error(double error, double column_mean_error, Index cells, const tables::Plan& plan);

}  // namespace snipe::cli
