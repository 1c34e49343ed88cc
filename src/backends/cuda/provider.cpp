// The entry of the CUDA library, and its sweeps.

#include "backends/cuda/chunk.hpp"
#include "backends/cuda/engine.hpp"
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

class CudaProvider final : public Provider {
 public:
  [[nodiscard]] std::string describe(int device) const override {
    device = device_numbered(device);
    const Selection selection(device);
    cudaDeviceProp properties{};
    cudaFuncAttributes attributes{};
    const int count = devices();
    check(cudaGetDeviceProperties(&properties, device), "cudaGetDeviceProperties");
    check(cudaFuncGetAttributes(&attributes, results_kernel(Precision::float64).address),
          "loading the kernels for this GPU");
    return std::string(properties.name) + ", device " + std::to_string(device) + " of " +
           std::to_string(count);
  }

  [[nodiscard]] int devices() const override {
    int count = 0;
    check(cudaGetDeviceCount(&count), "looking for a GPU");
    return count;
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

extern "C" SNIPE_API const snipe::Provider* snipe_cuda_provider() {
  static const snipe::cuda::CudaProvider provider;
  return &provider;
}
