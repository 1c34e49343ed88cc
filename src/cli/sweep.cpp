#include <fmt/format.h>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/json.hpp"
#include "io/output.hpp"
#include "io/table_writer.hpp"
#include "sweep/report.hpp"

namespace snipe::cli {

namespace {

using Numbers = std::vector<std::pair<std::string, double>>;

/// The numbers of a report. Those for a tolerance are named like reach_0.001_mean.
Numbers flatten(const Report& report, const std::vector<double>& tolerances,
                const std::string& prefix = "") {
  Numbers numbers;
  for (const auto& [key, item] : std::get<Report::Fields>(report.value)) {
    if (const auto* real = std::get_if<double>(&item.value))
      numbers.emplace_back(prefix + key, *real);
    if (const auto* count = std::get_if<Index>(&item.value))
      numbers.emplace_back(prefix + key, *count);
    for (std::size_t k = 0; key == "reach" && k < tolerances.size(); ++k) {
      const Report& reach = std::get<Report::List>(item.value)[k];
      const std::string name = "reach_" + to_text(tolerances[k]);
      if (const auto* samples = std::get_if<double>(&reach.value)) {
        numbers.emplace_back(name, *samples);
      } else {
        const Numbers inner = flatten(reach, {}, name + "_");
        numbers.insert(numbers.end(), inner.begin() + 1, inner.end());  // less the tolerance
      }
    }
  }
  return numbers;
}

/// One row for each outcome, or for each item of its list `part`, after the outcome's settings.
void write_table(const std::string& path, const std::vector<Outcome>& outcomes,
                 const std::string& part) {
  std::unique_ptr<io::TableWriter> writer;
  for (const Outcome& outcome : outcomes) {
    Report::Fields fields = std::get<Report::Fields>(report_of(outcome).value);
    io::Heading heading;
    std::vector<std::string> labels;
    for (; fields.front().first != "error_mean"; fields.erase(fields.begin())) {
      const auto& [key, item] = fields.front();
      const auto* word = std::get_if<std::string>(&item.value);
      const std::string json = to_json(item);
      heading.labels.push_back(key);
      labels.push_back(word != nullptr ? *word : json.substr(0, json.size() - 1));
    }
    Report::List rows{Report(fields)};
    for (const auto& [key, item] : fields) {
      if (key == part) rows = std::get<Report::List>(item.value);
    }
    for (const Report& row : rows) {
      std::vector<double> values;
      for (const auto& [name, value] : flatten(row, outcome.experiment.reach)) {
        if (!writer) heading.names.push_back(name);
        values.push_back(value);
      }
      heading.columns = std::ssize(values);
      if (!writer) writer = io::open_writer(path, heading);
      writer->write({values.data(), 1, heading.columns}, labels);
    }
  }
  writer->commit();
}

std::string aligned(const std::vector<std::vector<std::string>>& rows) {
  std::vector<std::size_t> widths(rows[0].size());
  for (const auto& row : rows) {
    for (std::size_t c = 0; c < row.size(); ++c) widths[c] = std::max(widths[c], row[c].size());
  }
  std::string text;
  for (const auto& row : rows) {
    for (std::size_t c = 0; c < row.size(); ++c)
      text += fmt::format("{:>{}}", row[c], widths[c] + (c > 0 ? 2 : 0));
    text += '\n';
  }
  return text;
}

std::string describe_reach(const Summary& reach, Index trials) {
  if (reach.trials == 0) return "never";
  std::string text = fmt::format("{:.1f}", reach.mean);
  if (reach.trials > 1) text += fmt::format(" (sd {:.1f})", reach.sd);
  return reach.trials < trials ? fmt::format("{} in {} trials", text, reach.trials) : text;
}

/// For people: what is fixed in one line, and a row for each combination of what varies.
std::string summary(const Request& request, const std::vector<Outcome>& outcomes) {
  std::string fixed;
  std::vector<std::vector<std::string>> rows(outcomes.size() + 1);
  const auto column = [&](std::string_view name, auto cell) {
    rows[0].emplace_back(name);
    for (std::size_t k = 0; k < outcomes.size(); ++k) rows[k + 1].push_back(cell(outcomes[k]));
  };
  for (const Setting& setting : all_settings()) {
    const bool always = setting.name == "method" || setting.name == "seed";
    if (!shapes_experiment(setting) || !(always || request.has(setting.name))) continue;
    const auto text = [&](const Outcome& outcome) {
      return setting.text(settings_of(outcome.experiment));
    };
    if (std::all_of(outcomes.begin(), outcomes.end(),
                    [&](const Outcome& o) { return text(o) == text(outcomes[0]); })) {
      fixed += fmt::format("{} {}, ", setting.name, text(outcomes[0]));
    } else {
      column(setting.name, text);
    }
  }
  std::string backends = name_of(outcomes[0].backend);
  if (std::ranges::any_of(outcomes,
                          [&](const Outcome& o) { return name_of(o.backend) != backends; })) {
    backends = "several back ends";
    column("backend", [](const Outcome& o) { return name_of(o.backend); });
  }
  column("mean error", [](const Outcome& o) { return fmt::format("{:.2e}", o.error.mean); });
  column("+-95%", [](const Outcome& o) { return fmt::format("{:.1e}", o.error.ci95); });
  column("median", [](const Outcome& o) { return fmt::format("{:.2e}", o.error.median); });
  column("failed", [](const Outcome& o) { return std::to_string(o.failed); });
  for (std::size_t k = 0; k < request.reach.size(); ++k) {
    column("samples to " + to_text(request.reach[k]),
           [&](const Outcome& o) { return describe_reach(o.reach[k], request.trials); });
  }
  return fmt::format("{}{} trials on {}\n\n{}", fixed, request.trials, backends, aligned(rows));
}

void write_results(const Request& request, const std::vector<Outcome>& outcomes) {
  const auto as_json = [&] {
    Report::List reports;
    for (const Outcome& outcome : outcomes) reports.push_back(report_of(outcome));
    return to_json(reports);
  };
  for (const auto& [path, part] : {std::pair{request.output, ""},
                                   {request.curves, "curve"},
                                   {request.each_trial, "each_trial"}}) {
    if (path.empty() || (path == "-" && request.json)) continue;
    if (io::extension_of(path) != ".json") {
      write_table(path, outcomes, part);
      continue;
    }
    io::Output output(path);
    output.write(as_json());
    output.commit();
  }
  const bool printed = request.output == "-" || request.curves == "-" || request.each_trial == "-";
  if (request.json || !printed) print(request.json ? as_json() : summary(request, outcomes));
}

}  // namespace

void sweep(const Request& request) {
  const bool leads = request.team.rank == 0;
  Collective(request.team).agree([&] {
    if (!leads) return;
    for (const std::string& path : {request.output, request.curves, request.each_trial}) {
      if (io::format_named(path) != io::Format::json) io::check_table_name(path);
    }
    check_outputs(request,
                  {request.output, request.curves, request.each_trial, request.checkpoint});
  });
  const Experiment base{.trials = request.trials,
                        .reach = request.reach,
                        .curve_points = request.curves.empty() ? 0 : request.curve_points,
                        .each_trial = !request.each_trial.empty()};
  Progress progress("sweeping");
  SweepControl control{.checkpoint = request.checkpoint, .team = request.team};
  control.progress = [&](Index done, Index total) {
    progress.show(static_cast<double>(done) / static_cast<double>(total));
  };
  const std::vector<Experiment> grid = make_grid(base, request.settings, control.execution);
  const std::vector<Outcome> outcomes = snipe::sweep(grid, control);
  if (!leads) return;
  write_results(request, outcomes);
  note(fmt::format("{} trials in {:.2f} s", request.trials * std::ssize(outcomes),
                   progress.seconds()));
}

}  // namespace snipe::cli
