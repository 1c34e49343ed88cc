#include "core/choose.hpp"

#include <unistd.h>

#include <stdexcept>

#include "backends/arithmetic.hpp"
#include "backends/threads.hpp"
#include "core/known_answer.hpp"
#include "core/options.hpp"
#include "methods/methods.hpp"
#include "snipe/info.hpp"
#include "trials/sampler.hpp"

namespace snipe {

namespace {

/// Fewer warps than this do not repay the launches.
constexpr Index fewest_warps = 512;

const Provider& provider_of(Backend backend) {
  if (backend == Backend::simd) return simd_provider();
  return backend == Backend::eigen ? eigen_provider() : cuda_provider();
}

Index own_trackers(const Task& task, const Use& use) {
  return (task.count - 1) / use.processes + 1;
}

/// One thread stages the host's samples, and a core would learn from them in about r times as long.
/// Half of that is set aside for the copy of the state and the wait, which each call also costs.
double staging_limit(const Task& task, const Use& use) {
  const bool is_staged = use.trials == nullptr && use.device_memory == nullptr;
  return is_staged ? static_cast<double>(task.options.rank) / 2 : HUGE_VAL;
}

/// The cores that would do the work of one GPU.
double cores_at_hand(const Task& task, const Use& use, int devices) {
  const Index cores = std::min<Index>(usable_threads(task.execution) * use.processes_on_node,
                                      sysconf(_SC_NPROCESSORS_ONLN));
  return static_cast<double>(cores) / std::min(use.processes_on_node, devices);
}

/// Whether any GPU could be worth the second that it takes to load its libraries. A thread block
/// has at most eight warps, and a grid has a block for each 1024 features.
bool may_repay_loading(const Task& task, const Use& use) {
  constexpr double fewest_cells = 2e9;
  const Index n = task.options.features;
  if (8 * std::max(own_trackers(task, use), n / 1024) < fewest_warps) return false;
  if (use.trials == nullptr) return staging_limit(task, use) > cores_at_hand(task, use, 1);
  return static_cast<double>(own_trackers(task, use)) * static_cast<double>(n) *
             static_cast<double>(use.trials->samples) >=
         fewest_cells;
}

/// The task on its device, and on the back end that runs its method there. Left to choose, we take
/// the pipeline only for its grids, since it costs more than the fused kernel for any other team.
Task on_gpu(Task task, const Use& use) {
  const GpuProvider& gpu = cuda_provider();
  Execution& execution = task.execution;
  if (execution.device < 0) {
    execution.device = use.device_memory != nullptr ? gpu.device_holding(use.device_memory)
                                                    : gpu.default_device(use.rank_on_node);
  }
  if (!portable::Methods::facts(task.options).has_block_svd)
    execution.backend = Backend::cuda_fused;
  if (execution.backend == Backend::automatic) {
    execution.backend = Backend::cuda;
    if (gpu.team_for(task).blocks == 1) execution.backend = Backend::cuda_fused;
  }
  return task;
}

/// Does the work, and returns why the GPU could not; or nothing.
template <class Work>
std::string obstacle_to(Work work) {
  try {
    work();
    return "";
  } catch (const std::runtime_error& error) {
    return error.what();
  } catch (const std::length_error& error) {
    return error.what();
  }
}

/// Moves the task to the GPU if its arrays are there, or if that is faster.
void choose_automatically(Task& task, const Use& use) {
  const bool must = use.device_memory != nullptr;
  const std::string obstacle = obstacle_to([&] {
    if (!must && !may_repay_loading(task, use)) return;
    const Task moved = on_gpu(task, use);
    const GpuFacts gpu = cuda_provider().facts(moved.execution.device);
    if (!must && cores_worth(moved, use, gpu, cuda_provider().team_for(moved)) <=
                     cores_at_hand(task, use, gpu.devices))
      return;
    check_known_answer(moved, use.trials != nullptr);
    task = moved;
  });
  if (must && !obstacle.empty())
    throw std::invalid_argument("arrays in device memory need a CUDA back end, but " + obstacle);
  if (!is_gpu(task.execution.backend)) task.execution.backend = Backend::simd;
  task.is_automatic = true;
}

BackendInfo probe(Backend backend) {
  std::string detail;
  const std::string obstacle = obstacle_to([&] {
    Task task{resolve({.features = 1, .rank = 1}), Precision::float64, 1, {backend}};
    detail = choose_backend(task).describe(task.execution.device);
  });
  return {backend, obstacle.empty(), detail + obstacle};
}

}  // namespace

/// Sixteen warps fill a multiprocessor, which then does about a quarter of a core's work. A tenth
/// of the instructions are arithmetic, and the gaps between a sweep's entries are always drawn in
/// double.
double cores_worth(const Task& task, const Use& use, const GpuFacts& gpu, TeamShape team) {
  const Index warps =
      (team.blocks > 1 ? team.blocks : own_trackers(task, use)) * (team.threads / 32);
  if (warps < fewest_warps) return 0;
  const double busy = std::min<double>(static_cast<double>(warps) / 16, gpu.multiprocessors);
  const bool draws_gaps = use.trials != nullptr && portable::draws_gaps(use.trials->data);
  const double in_double = task.precision == Precision::float64 ? 0.1 : draws_gaps ? 0.02 : 0;
  const double slowness = std::max(1.0, in_double * gpu.floats_to_a_double);
  return std::min(busy / 4 / slowness, staging_limit(task, use));
}

const Provider& choose_backend(Task& task, const Use& use) {
  if (static_cast<unsigned>(task.execution.backend) > static_cast<unsigned>(Backend::cuda_fused))
    throw std::invalid_argument("there is no such back end");
  if (task.execution.threads < 0) throw std::invalid_argument("threads must not be negative");
  if (task.execution.chunk < 0) throw std::invalid_argument("chunk must not be negative");
  if (task.execution.device < -1) throw std::invalid_argument("device must be -1 or more");
  if (task.execution.backend == Backend::automatic) {
    choose_automatically(task, use);
  } else if (is_gpu(task.execution.backend) && !task.is_settled) {
    task = on_gpu(task, use);
    check_known_answer(task, use.trials != nullptr);
  }
  task.is_settled = true;
  return provider_of(task.execution.backend);
}

std::vector<BackendInfo> backends() {
  const OwnArithmetic arithmetic;
  return {probe(Backend::simd), probe(Backend::eigen), probe(Backend::cuda),
          probe(Backend::cuda_fused)};
}

std::string version() {
  return std::to_string(SNIPE_VERSION_MAJOR) + "." + std::to_string(SNIPE_VERSION_MINOR) + "." +
         std::to_string(SNIPE_VERSION_PATCH);
}

}  // namespace snipe
