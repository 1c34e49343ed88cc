#include <unistd.h>

#include "backends/simd/instruction_sets.hpp"
#include "backends/threads.hpp"
#include "core/ensemble.hpp"
#include "core/options.hpp"
#include "core/settings.hpp"

namespace snipe {

namespace {

/// Every process repeats the small algebra, and all must get the same bits from it.
void require_alike(const Task& task) {
  Settings settings{{}, {}, 0, {}, task.precision};
  std::string instructions;
  task.processes().agree([&] {
    settings.options = resolve(task.whole_options(), most_split_features);
    instructions = instruction_set().name;
  });
  for (const Setting& setting : all_settings()) {
    if (shapes_tracker(setting))
      task.processes().match(std::string(setting.name) + " " + setting.text(settings));
  }
  task.processes().match("SNIPE_ISA=" + instructions);
}

/// Unless they are bound to cores, OpenMP offers each process of a node all of them.
int fair_threads(const Execution& execution, const Collective& processes) {
  const Index share = sysconf(_SC_NPROCESSORS_ONLN) / processes.most_on_a_node();
  if (execution.threads != 0) return execution.threads;
  return static_cast<int>(std::clamp<Index>(share, 1, wanted_threads(execution)));
}

}  // namespace

Task split_task(Task task, const Team& team) {
  Collective processes(team);
  Execution& execution = task.execution;
  processes.agree([&] {
    require_count("features", task.options.features, 0, most_features);
    if (task.count != 1) throw std::invalid_argument("a batch cannot be split, only one tracker");
    if (execution.backend != Backend::automatic && execution.backend != Backend::simd)
      throw std::invalid_argument("a split tracker runs on the simd back end");
  });
  execution.backend = Backend::simd;
  execution.threads = fair_threads(execution, processes);
  const auto [first, total] = processes.place(task.options.features);
  task.split = std::make_shared<FeatureSplit>(
      FeatureSplit{std::move(processes), {first, task.options.features}, total});
  require_alike(task);
  return task;
}

}  // namespace snipe
