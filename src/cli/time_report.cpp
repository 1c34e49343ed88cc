#include "cli/time_report.hpp"

#include <fmt/core.h>

#include "cli/console.hpp"
#include "core/message.hpp"

namespace snipe::cli {

using tables::TimeVerdict;

void report_error(double error, double column_mean_error, Index cells, const tables::Plan& plan) {
  if (cells == 0) return;
  note(fmt::format(
      "validation error {:.4g}, against {:.4g} for the column mean ({} on {} hidden cells)", error,
      column_mean_error, plan.settings.options.scale ? "RMSE in standard deviations" : "RMSE",
      cells));
}

void report_time(const TimeVerdict& verdict, const tables::Plan& plan) {
  if (verdict.outcome == TimeVerdict::no_order)
    return note("chose the model without time, as neighbouring rows are no more alike than others");
  if (verdict.outcome == TimeVerdict::sorted) {
    return note("chose the model without time, as the rows seem sorted by " +
                list_features({verdict.sort_key}, plan.feature_names) +
                "; --time uses their order");
  }
  const auto [season, takes_roots, is_volatile] = verdict.form;
  note(fmt::format("model with time: {}{}{}",
                   season > 0 ? fmt::format("a season of {} rows", season) : "no season",
                   takes_roots ? ", square-root scale" : "",
                   is_volatile ? ", shocks of varying size" : ""));
  const bool is_used = verdict.outcome == TimeVerdict::used;
  for (std::size_t k = 0; k < verdict.errors.size() && verdict.cells > 0; ++k) {
    note(fmt::format("  {:14} error {:.4g}{}", tables::candidate_names[k] + std::string(":"),
                     verdict.errors[k],
                     is_used ? fmt::format(", share {:.0f}%", 100 * verdict.shares[k]) : ""));
  }
  if (!is_used) return note("chose the model without time, as time gave no measurable gain");
  if (verdict.cells > 0)
    note("chose to blend them in these shares, which vary with column and gap");
  report_error(verdict.blend_error, verdict.errors[tables::column_mean], verdict.cells, plan);
}

}  // namespace snipe::cli
