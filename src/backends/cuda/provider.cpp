// The entry of the CUDA library, and its sweeps.

#include <cstdlib>

#include "backends/cuda/chunk.hpp"
#include "backends/cuda/engine.hpp"
#include "backends/gpu.hpp"
#include "cuda/statistics.hpp"

namespace snipe::cuda {

namespace {

/// Data are drawn and errors measured on the device. Only each trial's record comes back.
class CudaRunner final : public Runner {
 public:
  CudaRunner(const Task& task, const Trials& trials)
      : trials_(trials),
        record_bytes_(trials.record_size * Index{sizeof(double)}),
        chunk_(task, &trials, record_bytes_),
        trackers_(chunk_.queue().allocate(chunk_.bytes())),
        records_(chunk_.queue().allocate(chunk_.capacity() * record_bytes_)) {}

  [[nodiscard]] Index width() const override { return chunk_.capacity(); }

  void run(Index first, Index count, double* records) override {
    const Queue& queue = chunk_.queue();
    const Selection selection = queue.select();
    for (Index done = 0; done < count; done += width()) {
      const Index size = std::min(width(), count - done);
      queue.fill(trackers_.data(), 0, trackers_.size);
      chunk_.run_trials(chunk_.group(trackers_.data(), first + done, size), trials_,
                        records_.data<double>());
      queue.copy(records + done * trials_.record_size, records_.data(), size * record_bytes_);
      queue.wait();
      if (trials_.stop != nullptr && *trials_.stop) return;
    }
  }

  Moments summarise(std::span<double> values) override {
    const Queue& queue = chunk_.queue();
    const Selection selection = queue.select();
    const Buffer held = queue.allocate(static_cast<Index>(values.size_bytes()));
    queue.copy(held.data(), values.data(), held.size);
    const Moments moments = sort_and_sum(held.data<double>(), std::ssize(values), queue.stream());
    queue.copy(values.data(), held.data(), held.size);
    queue.wait();
    return moments;
  }

 private:
  Trials trials_;
  Index record_bytes_;
  Chunk chunk_;
  Buffer trackers_;
  Buffer records_;
};

/// This process's number on its node, as the usual launchers give it; or 0.
int launchers_rank() {
  for (const char* name : {"OMPI_COMM_WORLD_LOCAL_RANK", "MV2_COMM_WORLD_LOCAL_RANK",
                           "MPI_LOCALRANKID", "PALS_LOCAL_RANKID", "LOCAL_RANK", "SLURM_LOCALID"}) {
    const char* const rank = std::getenv(name);  // NOLINT(concurrency-mt-unsafe)
    if (rank != nullptr) return std::max(std::atoi(rank), 0);
  }
  return 0;
}

class CudaProvider final : public GpuProvider {
 public:
  [[nodiscard]] std::string describe(int device) const override {
    device = device_numbered(device);
    const Selection selection(device);
    cudaDeviceProp properties{};
    cudaFuncAttributes attributes{};
    const int count = device_count();
    check(cudaGetDeviceProperties(&properties, device), "cudaGetDeviceProperties");
    check(cudaFuncGetAttributes(&attributes, results_kernel(Precision::float64).address),
          "loading the kernels for this GPU");
    return std::string(properties.name) + ", device " + std::to_string(device) + " of " +
           std::to_string(count);
  }

  [[nodiscard]] int default_device(int rank_on_node) const override {
    if (rank_on_node >= 0) return rank_on_node % device_count();
    const int used = device_in_use();
    return used >= 0 ? used : launchers_rank() % device_count();
  }

  [[nodiscard]] int device_holding(const void* memory) const override {
    return cuda::device_holding(memory);
  }

  [[nodiscard]] GpuFacts facts(int device) const override {
    const Queue queue({.device = device});
    // Only the cards for computing, such as the A100, H100 and B200, are fast in double.
    const bool is_fast = queue.attribute(cudaDevAttrComputeCapabilityMajor) <= 10 &&
                         queue.attribute(cudaDevAttrComputeCapabilityMinor) == 0;
    return {device_count(), queue.attribute(cudaDevAttrMultiProcessorCount), is_fast ? 2 : 64};
  }

  [[nodiscard]] TeamShape team_for(const Task& task) const override {
    return team_shape(task, Queue(task.execution));
  }

  [[nodiscard]] bool agrees_on_sizes(const Execution& execution) const override {
    const std::vector<Index> on_host = sizes_on_host();
    std::vector<Index> found(on_host.size());
    on_device(execution, std::as_writable_bytes(std::span(found)), [&](void* sizes) {
      Work work{};
      work.sizes = static_cast<Index*>(sizes);
      Queue(execution).launch(sizes_kernel(), {1, warp_size}, work);
    });
    return found == on_host;
  }

  void on_device(const Execution& execution, std::span<std::byte> bytes,
                 FunctionRef<void*> use) const override {
    const Queue queue(execution);
    const Selection selection = queue.select();
    const Buffer copy = queue.allocate(std::ssize(bytes));
    queue.copy(copy.data(), bytes.data(), copy.size);
    use(copy.data());
    queue.copy(bytes.data(), copy.data(), copy.size);
    queue.wait();
  }

  [[nodiscard]] std::unique_ptr<Engine> engine(const Task& task) const override {
    const Selection selection(device_numbered(task.execution.device));
    return make_engine(task);
  }

  [[nodiscard]] std::unique_ptr<Runner> runner(const Task& task,
                                               const Trials& trials) const override {
    const Selection selection(device_numbered(task.execution.device));
    return std::make_unique<CudaRunner>(task, trials);
  }
};

}  // namespace

}  // namespace snipe::cuda

extern "C" SNIPE_API const snipe::GpuProvider* snipe_cuda_provider() {
  static const snipe::cuda::CudaProvider provider;
  return &provider;
}
