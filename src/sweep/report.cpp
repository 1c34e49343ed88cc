#include "sweep/report.hpp"

#include "snipe/info.hpp"
#include "sweep/experiment.hpp"

namespace snipe {

namespace {

Report::Fields statistics(const std::string& prefix, const Summary& summary) {
  return {{prefix + "mean", summary.mean}, {prefix + "median", summary.median},
          {prefix + "sd", summary.sd},     {prefix + "ci95", summary.ci95},
          {prefix + "q10", summary.q10},   {prefix + "q90", summary.q90}};
}

Report::Fields joined(Report::Fields first, const Report::Fields& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

}  // namespace

Report report_of(const Outcome& outcome) {
  const Experiment& experiment = outcome.experiment;
  Report::Fields fields;
  for (const Setting& setting : all_settings()) {
    if (!shapes_experiment(setting)) continue;
    const bool is_unknown = experiment.source && describes_made_up_data(setting);
    fields.emplace_back(setting.name,
                        is_unknown ? Report() : report_of(setting, settings_of(experiment)));
  }
  fields = joined(fields, {{"trials", experiment.trials},
                           {"backend", name_of(outcome.backend)},
                           {"version", version()}});
  fields = joined(fields, statistics("error_", outcome.error));
  fields = joined(fields, {{"coherence_mean", outcome.coherence_mean}, {"failed", outcome.failed}});

  const auto add_list = [&](const char* key, std::size_t size, auto item) {
    Report::List list;
    for (std::size_t k = 0; k < size; ++k) list.emplace_back(item(k));
    if (size > 0) fields.emplace_back(key, std::move(list));
  };
  add_list("reach", outcome.reach.size(), [&](std::size_t k) {
    return joined({{"tolerance", experiment.reach[k]}, {"trials", outcome.reach[k].trials}},
                  statistics("", outcome.reach[k]));
  });
  add_list("curve", outcome.curve.size(), [&](std::size_t k) {
    return joined({{"seen", outcome.curve_samples[k]}}, statistics("", outcome.curve[k]));
  });
  add_list("each_trial", outcome.each_trial.size(), [&](std::size_t k) {
    const TrialResult& trial = outcome.each_trial[k];
    return Report::Fields{{"trial", static_cast<Index>(k)},
                          {"error", trial.error},
                          {"coherence", trial.coherence},
                          {"reach", Report::list(trial.reach)}};
  });
  return fields;
}

}  // namespace snipe
