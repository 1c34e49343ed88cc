#include "snipe/info.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/json.hpp"
#include "core/ensemble.hpp"
#include "core/report.hpp"

namespace snipe::cli {

namespace {

void describe_build(bool json) {
  const std::vector<std::string> formats{
      "text",   "gzip", "npy", "npz", "matrix-market",
#ifdef SNIPE_HAS_MATIO
      "mat",
#endif
#ifdef SNIPE_HAS_HDF5
      "hdf5",
#endif
#ifdef SNIPE_HAS_NETCDF
      "netcdf",
#endif
  };
  std::string text = fmt::format("snipe {}\nreads: {}\n\n", version(), fmt::join(formats, ", "));
  const std::vector<BackendInfo> listed = backends();
  for (const auto& [backend, usable, detail] : listed) {
    text += fmt::format("{:11} {:11} {}\n", name_of(backend),
                        usable ? "usable:" : "not usable:", detail);
  }
  print(json ? to_json(Report::Fields{{"version", version()},
                                      {"formats", Report::list(formats)},
                                      {"backends", report_of(listed)}})
             : text);
}

void describe_model(const std::string& path, bool json) {
  const Ensemble model = Ensemble::load(path, {.backend = Backend::eigen});
  const Settings settings{model.options(), {}, 0, {}, model.task().precision};
  Report::Fields fields;
  std::string text;
  const auto add = [&](std::string_view key, const Report& value, const auto& shown) {
    fields.emplace_back(key, value);
    text += fmt::format("{:18}{}\n", key, shown);
  };
  for (const Setting& setting : all_settings()) {
    if (!shapes_tracker(setting)) continue;
    add(setting.name, report_of(setting, settings), setting.text(settings));
  }
  const Counts counts = model.counts(0);
  for (const auto& [key, count] : {std::pair{"trackers", model.task().count},
                                   {"samples", counts.samples},
                                   {"observed_entries", counts.observed},
                                   {"updated", counts.updated},
                                   {"rejected", counts.rejected},
                                   {"degenerate", counts.degenerate}}) {
    add(key, count, count);
  }
  add("status", name_of(model.status(0)), name_of(model.status(0)));
  std::string names;
  for (const std::string& name : model.feature_names()) names += excerpt(name) + " ";
  add("feature_names", names.empty() ? Report() : Report::list(model.feature_names()), names);
  print(json ? to_json(fields) : text);
}

}  // namespace

void info(const Request& request) {
  request.model.empty() ? describe_build(request.json)
                        : describe_model(request.model, request.json);
}

}  // namespace snipe::cli
