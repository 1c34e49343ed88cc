#include <stdexcept>

#include "backends/backend.hpp"
#include "snipe/info.hpp"
#include "tracker/schedule.hpp"

namespace snipe {

namespace {

const Provider& provider_of(Backend backend) {
  if (backend == Backend::simd) return simd_provider();
  return backend == Backend::eigen ? eigen_provider() : cuda_provider();
}

BackendInfo probe(Backend backend) {
  try {
    return {backend, true, provider_of(backend).describe()};
  } catch (const std::runtime_error& error) {
    return {backend, false, error.what()};
  }
}

bool has_block_svd(const Options& options) {
  return portable::is_algorithm_one(options) || options.method == Method::snipe_memory;
}

/// A GPU needs thousands of trackers to fill it, and enough work to repay loading its libraries.
bool is_worth_a_gpu(const Task& task, Index samples) {
  constexpr Index fewest_trackers = 4096;
  constexpr double fewest_cells = 1e10;
  const double cells =
      static_cast<double>(task.count * task.options.features) * static_cast<double>(samples);
  return task.count >= fewest_trackers && (samples == 0 || cells >= fewest_cells);
}

}  // namespace

const Provider& choose_backend(Task& task, Index samples) {
  Backend& backend = task.execution.backend;
  if (task.execution.threads < 0) throw std::invalid_argument("threads must not be negative");
  if (task.execution.chunk < 0) throw std::invalid_argument("chunk must not be negative");
  if (backend == Backend::automatic) {
    const Backend gpu = has_block_svd(task.options) ? Backend::cuda : Backend::cuda_fused;
    backend = is_worth_a_gpu(task, samples) && probe(gpu).usable ? gpu : Backend::simd;
  }
  if (backend == Backend::cuda && !has_block_svd(task.options)) {
    throw std::invalid_argument(
        "the cuda back end serves snipe, snipe-overlap and snipe-memory; use cuda-fused");
  }
  return provider_of(backend);
}

std::vector<BackendInfo> backends() {
  return {probe(Backend::simd), probe(Backend::eigen), probe(Backend::cuda),
          probe(Backend::cuda_fused)};
}

std::string version() { return SNIPE_VERSION; }

}  // namespace snipe
