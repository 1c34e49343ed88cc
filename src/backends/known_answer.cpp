#include "backends/known_answer.hpp"

#include <cstdio>
#include <map>
#include <mutex>
#include <stdexcept>
#include <tuple>

namespace snipe {

namespace {

/// Three blocks. A task of few, wide trackers gets one that is wide enough for the same kernels.
Task small_task(const Task& task) {
  constexpr Index wide = 8192;
  const bool is_wide = task.options.features >= wide * task.count;
  Options options{.features = is_wide ? wide : 12, .rank = 2, .method = task.options.method};
  options.block = options.first_block = options.stride = options.window = 8;
  if (options.method == Method::grouse || options.method == Method::petrels)
    options.stride = options.first_block = 1;
  return {options, task.precision, is_wide ? 1 : 2, task.execution};
}

std::vector<double> errors_on(const Provider& provider, const Task& task) {
  Trials trials{};
  trials.data = {.observed = 0.8, .noise = 0.05};
  trials.samples = 24;
  trials.record_size = record_reach;
  std::vector<double> records(task.count * trials.record_size);
  provider.runner(task, trials)->run(0, task.count, records.data());
  return records;
}

std::string mismatch(const Provider& provider, const Task& task) {
  const std::vector<double> found = errors_on(provider, task);
  const std::vector<double> known =
      errors_on(eigen_provider(), {task.options, Precision::float64, task.count, {.threads = 1}});
  const double tolerance = task.precision == Precision::float32 ? 1e-2 : 1e-8;
  for (std::size_t k = 0; k < known.size(); ++k) {
    if (std::abs(found[k] - known[k]) <= tolerance * known[k]) continue;
    char text[160];
    std::snprintf(text, sizeof text,
                  " failed the known-answer check: it gave %.10g where the CPU gives %.10g",
                  found[k], known[k]);
    return text;
  }
  return "";
}

}  // namespace

void check_known_answer(const Provider& provider, const Task& task) {
  static std::mutex mutex;
  static std::map<std::tuple<std::string, Backend, Method, Precision, Index>, std::string> verdicts;
  const Task small = small_task(task);
  const std::string name = provider.describe(task.execution.device);
  const std::tuple key{name, task.execution.backend, task.options.method, task.precision,
                       small.count};
  const std::scoped_lock lock(mutex);
  if (!verdicts.contains(key)) verdicts.emplace(key, mismatch(provider, small));
  if (!verdicts[key].empty()) throw std::runtime_error(name + verdicts[key]);
}

}  // namespace snipe
