#include <fmt/format.h>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/learner.hpp"
#include "io/byte_stream.hpp"

namespace snipe::cli {

namespace {

void refuse_repeats(const std::vector<std::string>& paths) {
  for (auto path = paths.begin(); path != paths.end(); ++path) {
    const auto is_same = [&](const auto& other) { return is_same_file(*path, other); };
    if (std::any_of(paths.begin(), path, is_same))
      throw std::invalid_argument(*path + " is given twice, and its rows would count twice");
  }
}

}  // namespace

void merge(const Request& request) {
  check_outputs(request, {request.save});
  refuse_repeats(request.shards);
  const auto load = [](const std::string& path) {
    return load_model(path, {}, [] {
      if (io::stop_signal != 0) throw io::Interrupted();
    });
  };
  tables::Model model = load(request.shards[0]);
  for (const std::string& path : std::span(request.shards).subspan(1)) {
    try {
      model.merge(load(path));
    } catch (const std::invalid_argument& error) {
      throw std::runtime_error(
          fmt::format("{} and {}: {}; give each shard's fit the same --rank and options",
                      request.shards[0], path, error.what()));
    }
  }
  model.save(request.save);
  note(fmt::format("{} models of {} samples in all", request.shards.size(), model.samples()));
}

}  // namespace snipe::cli
