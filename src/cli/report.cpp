#include "cli/report.hpp"

#include <fmt/format.h>

#include "cli/console.hpp"
#include "tables/message.hpp"

namespace snipe::cli {

namespace {

using tables::Freshness;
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

void report_order(const tables::SeriesFeed& series, const Input& input) {
  if (!series.cuts || input.time_name().empty()) return;
  std::string text = "time is in " + input.time_name();
  if (const std::vector<Index>& key = series.arrangement.key; !key.empty())
    text += ", and the series is named by " + list_features(key, input.schema().label_names);
  if (series.moves_rows()) text += "; the rows are filled in that order, and written in their own";
  if (series.cuts > 0)
    text +=
        fmt::format("; jumps, steps back and new series cut them into {} parts", *series.cuts + 1);
  note(text);
}

std::optional<Validation> report_choices(Learner& learner, const std::optional<TimeVerdict>& time,
                                         bool validates) {
  tables::Model& model = learner.model();
  const Task& task = model.tracker(Freshness::recent).task();
  const Options& options = task.options;
  note(model.plan().goal == tables::Goal::fill && !model.tracker_fills()
           ? fmt::format("factor analysis, rank {}", options.rank)
           : fmt::format("method {}, rank {}, {}{}, on the {} back end", name_of(options.method),
                         options.rank, options.center ? "centred" : "not centred",
                         options.scale ? " and scaled" : "", name_of(task.execution.backend)));
  std::optional<Validation> found;
  if (validates && !learner.chooses_rank()) model.measure(Freshness::exact);
  if (validates || learner.chooses_rank()) found = model.verdict().value().validation;
  for (std::size_t k = 0;
       learner.chooses_rank() && found->cells > 0 && k < found->candidates.size(); ++k) {
    const auto [rank, error] = found->candidates[k];
    note(fmt::format("  rank {:2}: error {:.4g}{}", rank, error,
                     rank == found->rank ? "  <- chosen" : ""));
  }
  if (time) report_time(*time, model.plan());
  if (found && !model.time_filler())
    report_error(found->error, found->column_mean_error, found->cells, model.plan());
  return found;
}

}  // namespace

std::optional<Validation> report(Learner& learner, tables::Workflow& workflow,
                                 const Request& request, bool validates) {
  std::optional<Validation> found;
  report_order(workflow.series(), learner.input());
  if (workflow.time() && request.time == true) {
    report_time(*workflow.time(), learner.model().plan());
  } else if (request.model.empty()) {
    found = report_choices(learner, workflow.time(), validates);
  }
  warn(workflow.advice());
  return found;
}

}  // namespace snipe::cli
