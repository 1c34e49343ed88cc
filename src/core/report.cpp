#include "core/report.hpp"

namespace snipe {

Report report_of(const Setting& setting, const Settings& settings) {
  return std::visit([](auto held) { return Report(held); }, setting.value(settings));
}

Report report_of(const Validation& validation) {
  Report::List candidates;
  for (const auto& [rank, error] : validation.candidates) {
    candidates.emplace_back(Report::Fields{{"rank", rank}, {"error", error}});
  }
  return Report::Fields{{"rank", validation.rank},
                        {"error", validation.error},
                        {"column_mean_error", validation.column_mean_error},
                        {"cells", validation.cells},
                        {"candidates", candidates}};
}

Report report_of(const std::vector<BackendInfo>& backends) {
  Report::List listed;
  for (const auto& [backend, usable, detail] : backends) {
    listed.emplace_back(
        Report::Fields{{"name", name_of(backend)}, {"usable", usable}, {"detail", detail}});
  }
  return listed;
}

}  // namespace snipe
