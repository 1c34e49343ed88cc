#include <stdexcept>

#include "backends/arithmetic.hpp"
#include "backends/known_answer.hpp"
#include "methods/methods.hpp"
#include "snipe/info.hpp"

namespace snipe {

namespace {

const Provider& provider_of(Backend backend) {
  if (backend == Backend::simd) return simd_provider();
  return backend == Backend::eigen ? eigen_provider() : cuda_provider();
}

bool is_gpu(Backend backend) { return backend == Backend::cuda || backend == Backend::cuda_fused; }

void choose_device(Task& task, int rank_on_node) {
  if (task.execution.device < 0 && rank_on_node >= 0)
    task.execution.device = rank_on_node % cuda_provider().devices();
}

BackendInfo probe(Task task, Backend backend, int rank_on_node = -1) {
  try {
    task.execution.backend = backend;
    if (is_gpu(backend)) {
      choose_device(task, rank_on_node);
      check_known_answer(cuda_provider(), task);
    }
    return {backend, true, provider_of(backend).describe(task.execution.device)};
  } catch (const std::runtime_error& error) {
    return {backend, false, error.what()};
  } catch (const std::length_error& error) {
    return {backend, false, error.what()};
  }
}

/// Whether cuSOLVER's batched SVD takes the task's blocks.
bool suits_the_pipeline(const Options& options) {
  return portable::has_block_svd(options) && portable::widest_block(options) <= widest_batched_svd;
}

/// A team is slower than a core on one tracker, so a GPU needs several teams for each of its
/// hundred or so multiprocessors, or one tracker whose features fill them. And there must be
/// seconds of work on a core, to repay loading its libraries.
bool is_worth_a_gpu(const Task& task, Index samples) {
  constexpr Index fewest_trackers = 512;
  constexpr Index fewest_features = 500'000;
  constexpr double fewest_cells = 2e9;
  const Index n = task.options.features;
  const bool fills =
      task.count >= fewest_trackers || (n >= fewest_features && suits_the_pipeline(task.options));
  const double cells =
      static_cast<double>(task.count) * static_cast<double>(n) * static_cast<double>(samples);
  return fills && (samples == 0 || cells >= fewest_cells);
}

}  // namespace

const Provider& choose_backend(Task& task, Index samples, int rank_on_node) {
  Backend& backend = task.execution.backend;
  if (task.execution.threads < 0) throw std::invalid_argument("threads must not be negative");
  if (task.execution.chunk < 0) throw std::invalid_argument("chunk must not be negative");
  if (backend == Backend::automatic) {
    const Backend gpu = suits_the_pipeline(task.options) ? Backend::cuda : Backend::cuda_fused;
    backend = is_worth_a_gpu(task, samples) && probe(task, gpu, rank_on_node).usable
                  ? gpu
                  : Backend::simd;
  }
  if (backend == Backend::cuda && !portable::has_block_svd(task.options)) {
    throw std::invalid_argument(
        "the cuda back end serves snipe, snipe-overlap and snipe-memory; use cuda-fused");
  }
  if (is_gpu(backend)) choose_device(task, rank_on_node);
  return provider_of(backend);
}

std::vector<BackendInfo> backends() {
  const OwnArithmetic arithmetic;
  const Task plain{{}, Precision::float64, 1, {}};
  return {probe(plain, Backend::simd), probe(plain, Backend::eigen), probe(plain, Backend::cuda),
          probe(plain, Backend::cuda_fused)};
}

std::string version() { return SNIPE_VERSION; }

}  // namespace snipe
