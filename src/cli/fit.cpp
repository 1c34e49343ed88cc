#include <fmt/format.h>

#include "cli/console.hpp"
#include "cli/json.hpp"
#include "cli/report.hpp"
#include "io/table_writer.hpp"

namespace snipe::cli {

namespace {

Report rows_of(MatrixView<const double> a) {
  Report::List rows;
  for (Index j = 0; j < a.rows; ++j) {
    Report::List row;
    for (Index k = 0; k < a.cols; ++k) row.emplace_back(a(j, k));
    rows.emplace_back(std::move(row));
  }
  return rows;
}

Report report_of(const Counts& counts, const Ensemble& model, const Estimate& estimate,
                 const std::optional<Validation>& validation) {
  const Matrix& basis = estimate.basis();
  const std::vector<std::string>& names = model.feature_names();
  Report::Fields fields{
      {"method", name_of(model.options().method)},
      {"backend", name_of(model.task().execution.backend)},
      {"features", basis.rows()},
      {"rank", basis.cols()},
      {"samples", counts.samples},
      {"observed_entries", counts.observed},
      {"feature_names", names.empty() ? Report() : Report::list(names)},
      {"mean", Report::list(estimate.mean())},
      {"scale", Report::list(estimate.scale())},
      {"components", rows_of(basis.view().transposed())},
      {"explained_variance", Report::list(estimate.explained_variance())},
      {"explained_variance_ratio", Report::list(estimate.explained_variance_ratio())},
      {"noise_variance", estimate.noise_variance()},
      {"validation", validation ? report_of(*validation) : Report()}};
  if (model.options().history) fields.emplace_back("history", rows_of(estimate.history()));
  return fields;
}

std::string summary(const Counts& counts, const Options& options, const Estimate& estimate) {
  const double cells = static_cast<double>(counts.samples) * static_cast<double>(options.features);
  std::string text = fmt::format(
      "{} samples of {} features, {:.1f}% of the cells observed; {}, rank {}\n\n", counts.samples,
      options.features, 100 * static_cast<double>(counts.observed) / cells, name_of(options.method),
      options.rank);
  text += "component     variance   share  so far\n";
  const std::vector<double> variances = estimate.explained_variance();
  const std::vector<double> shares = estimate.explained_variance_ratio();
  double total = 0;
  for (std::size_t k = 0; k < variances.size(); ++k) {
    total += shares[k];
    text += fmt::format("{:9} {:12.5g} {:6.1f}% {:6.1f}%\n", k + 1, variances[k], 100 * shares[k],
                        100 * total);
  }
  return text;
}

}  // namespace

void fit(const Request& request) {
  io::check_table_name(request.components);
  check_outputs(request, {request.save, request.checkpoint, request.components,
                          request.components == "-" ? "" : "-"});
  Learner learner(request, tables::Goal::describe);
  std::optional<tables::Workflow> workflow;
  std::shared_ptr<const Estimate> found;
  learner.run(
      [&] {
        workflow.emplace(learner.model(), learner, tables::Asked()).learn();
        found = learner.model().estimate(tables::Freshness::exact);
      },
      true);
  const Estimate& estimate = *found;
  const Counts counts = learner.model().counts();
  const Ensemble& model = learner.model().tracker(tables::Freshness::exact);
  const std::optional<Validation> validation =
      report(learner, workflow.value(), request, request.validate.value_or(false));
  if (!request.components.empty()) {
    const auto writer =
        io::open_writer(request.components, {{}, model.feature_names(), estimate.basis().rows()});
    writer->write(estimate.basis().view().transposed(), {});
    writer->commit();
  }
  print(request.json ? to_json(report_of(counts, model, estimate, validation))
                     : summary(counts, model.options(), estimate));
}

}  // namespace snipe::cli
