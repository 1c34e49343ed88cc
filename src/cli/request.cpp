#include <algorithm>
#include <filesystem>

#include "cli/commands.hpp"
#include "core/atomic_file.hpp"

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

bool is_same_file(const std::string& read, const std::string& written) {
  namespace fs = std::filesystem;
  std::error_code ignored;
  const fs::path path = written == "-" ? "/dev/stdout" : written;
  return fs::is_regular_file(path, ignored) &&
         fs::equivalent(read == "-" ? "/dev/stdin" : read, path, ignored);
}

void check_outputs(const Request& request, std::initializer_list<std::string> paths,
                   const std::string& filled) {
  namespace fs = std::filesystem;
  std::error_code ignored;
  std::vector<std::string> taken;
  for (const std::string& path : paths) {
    if (path.empty()) continue;
    const std::string name = path == "-" ? "standard output" : path;
    const bool is_model = path == request.save || path == request.checkpoint;
    // Opening a pipe just to try it would be seen at its other end.
    const bool is_direct =
        path == "-" || fs::is_other(path, ignored) || AtomicFile(path).is_direct();
    if ((is_same_file(request.input, path) && (path != filled || is_direct)) ||
        (!is_model && is_same_file(request.model, path)))
      throw std::invalid_argument("writing " + name + " would destroy an input");
    const auto place_of = [&](const std::string& p) {
      return fs::weakly_canonical(fs::absolute(p == "-" ? "/dev/stdout" : p), ignored);
    };
    for (const std::string& other : taken) {
      const bool is_discarded = place_of(path) == "/dev/null";
      if (!is_discarded &&
          (path == other || (!place_of(path).empty() && place_of(path) == place_of(other)) ||
           (other != "-" && is_same_file(other, path))))
        throw std::invalid_argument(name + " is named for two outputs");
    }
    taken.push_back(path);
  }
}

}  // namespace snipe::cli
