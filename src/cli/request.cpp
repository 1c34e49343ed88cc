#include <algorithm>
#include <filesystem>
#include <set>

#include "cli/commands.hpp"
#include "core/atomic_file.hpp"
#include "io/table_writer.hpp"

namespace snipe::cli {

bool Request::has(std::string_view name) const {
  return std::any_of(settings.begin(), settings.end(),
                     [&](const Axis& given) { return given.name == name; });
}

Settings Request::applied_to(Settings base) const {
  for (const auto& [name, values] : settings) {
    if (name == "rank" && values.at(0) == "auto") continue;
    find_setting(name).set(base, values.at(0));
    if (name == "rank" && base.options.rank == 0)
      throw std::invalid_argument("rank must be at least 1, or auto");
  }
  return base;
}

void check_outputs(const Request& request, std::initializer_list<std::string> paths,
                   bool may_be_netcdf) {
  namespace fs = std::filesystem;
  std::error_code ignored;
  std::set<fs::path> taken;
  for (const std::string& path : paths) {
    // Opening a pipe just to try it would be seen at its other end.
    if (path.empty() || path == "-" || fs::is_other(path, ignored)) continue;
    const bool is_table = path != request.save && path != request.checkpoint;
    if (is_table && !(may_be_netcdf && io::names_netcdf(path))) io::check_writable_format(path);
    const bool replaces_input =
        fs::equivalent(path, request.input, ignored) ||
        (path != request.save && fs::equivalent(path, request.model, ignored));
    if (replaces_input) throw std::invalid_argument("writing " + path + " would destroy an input");
    if (!taken.insert(fs::weakly_canonical(fs::absolute(path), ignored)).second) {
      throw std::invalid_argument(path + " is named for two outputs");
    }
    AtomicFile{path};
  }
}

}  // namespace snipe::cli
