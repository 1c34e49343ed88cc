// A caller's own device, stream and memory. On a real GPU this is a second copy of the runtime, as
// in a caller's program.

#include <cuda_runtime_api.h>

#include "suite/fixture.hpp"

namespace snipe::test {

namespace {

/// The last device, and a stream that waits for no other.
struct Caller {
  Caller() {
    cudaGetDeviceCount(&device);
    cudaSetDevice(--device);
    cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking);
  }
  Caller(const Caller&) = delete;
  Caller& operator=(const Caller&) = delete;
  ~Caller() {
    cudaDeviceSynchronize();
    for (void* memory : allocations) cudaFree(memory);
    cudaStreamDestroy(stream);
    cudaSetDevice(0);
  }

  template <class T>
  T* upload(const T* values, Index count) {
    cudaMalloc(&allocations.emplace_back(), count * sizeof(T));
    cudaMemcpyAsync(allocations.back(), values, count * sizeof(T), cudaMemcpyDefault, stream);
    return static_cast<T*>(allocations.back());
  }

  template <class T>
  std::vector<T> download(const T* values, Index count) const {
    std::vector<T> out(count);
    cudaMemcpyAsync(out.data(), values, count * sizeof(T), cudaMemcpyDefault, stream);
    cudaStreamSynchronize(stream);
    return out;
  }

  int device = 0;
  cudaStream_t stream = nullptr;
  std::vector<void*> allocations;
};

template <class T>
void expect_alike_on_the_device(Ensemble& batch, Caller& caller, double tolerance) {
  std::vector<T> on_host(4 * 20 * 4);
  std::vector<Status> statuses(4);
  T* const values = caller.upload(on_host.data(), std::ssize(on_host));
  Status* const device_statuses = caller.upload(statuses.data(), 4);
  batch.read({values, values + 240, device_statuses}, true);
  const std::vector<T> found = caller.download(values, std::ssize(on_host));
  batch.read({on_host.data(), on_host.data() + 240, statuses.data()}, false);
  EXPECT_TRUE(caller.download(device_statuses, 4) == statuses);
  for (std::size_t k = 0; k < found.size(); ++k) {
    ASSERT_EQ(std::isnan(found[k]), std::isnan(on_host[k])) << k;
    if (std::isnan(found[k])) continue;
    ASSERT_NEAR(found[k], on_host[k], tolerance) << k;
  }
}

}  // namespace

TEST_P(EveryBackend, SamplesAndResultsStayOnTheCallersDeviceAndStream) {
  if (!is_gpu()) GTEST_SKIP();
  const Matrix streams = edited(make_streams({.noise = 0.05, .decay = 0.6}, 4),
                                [](Index j, Index, double x) { return j >= 180 ? hole : x + 1; });
  const Matrix infinite =
      edited(streams, [](Index j, Index i, double x) { return j == 61 && i == 2 ? HUGE_VAL : x; });
  for_methods({.features = 20, .rank = 3, .center = true}, [&](const Options& options) {
    Caller caller;
    const auto on_device = [&](const Matrix& host) {
      return BatchView<double>{caller.upload(host.data(), 4800), 4, 60, 20, 1200, 20, 1, true};
    };
    Ensemble batch =
        make(options, 4, {.device = caller.device, .stream = caller.stream, .chunk = 3});
    Ensemble from_host = make(options, 4, {.chunk = 3});
    EXPECT_TRUE(message_of<std::invalid_argument>([&] {
                  batch.update(on_device(infinite));
                }).starts_with("tracker 1, sample 1, feature 2"));
    batch.update(on_device(streams));
    feed(from_host, streams);
    const auto expect_alike = [&] {
      precision() == Precision::float64 ? expect_alike_on_the_device<double>(batch, caller, 1e-9)
                                        : expect_alike_on_the_device<float>(batch, caller, 1e-3);
      EXPECT_TRUE(batch.to_bytes() == from_host.to_bytes());
    };
    expect_alike();

    const Index counts[] = {7, 1, 0, 2};  // which stop short of the infinity
    BatchView<double> uneven = on_device(infinite);
    uneven.counts = counts;
    batch.update(uneven);
    uneven.data = infinite.data();
    uneven.on_device = false;
    from_host.update(uneven);
    expect_alike();
  });
}

}  // namespace snipe::test
