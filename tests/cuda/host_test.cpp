// What the host code promises about the device, which only stand-ins can show.

#include <cuda_runtime_api.h>
#include <gtest/gtest.h>

#include <optional>

#include "cuda/emulator.hpp"
#include "snipe/info.hpp"
#include "snipe/sweep.hpp"
#include "support/data.hpp"

namespace snipe::test {

using emulator::machine;

const Options small{.features = 20, .rank = 3};

class Emulated : public testing::Test {
 protected:
  void SetUp() override { machine = {}; }
  void TearDown() override { EXPECT_EQ(machine.open_objects, 0) << "leaked"; }

  static Ensemble make(Backend backend, Index trackers = 4, const Options& options = small,
                       Execution execution = {}) {
    execution.backend = backend;
    return Ensemble({options, Precision::float64, trackers, execution});
  }

  void expect_as_on_the_cpu(const Ensemble& batch, Index samples = -1) const {
    Ensemble expected = make(Backend::eigen, batch.task().count, batch.options());
    feed(expected, streams, 0, samples);
    for (Index t = 0; t < batch.task().count; ++t) {
      EXPECT_LT(oracle::distance(expected.estimate(t).basis(), batch.estimate(t).basis()), 1e-9);
    }
  }

  /// Makes each call of `work` fail in turn, and returns their number.
  template <class Work>
  static long fail_each(long emulator::Machine::*failing, long emulator::Machine::*counter,
                        Work work) {
    for (long call = 0;; ++call) {
      machine = {};
      machine.*failing = call;
      const std::string message = message_of<std::exception>(work);
      EXPECT_EQ(machine.open_objects, 0) << message;
      EXPECT_EQ(machine.current_device, 0) << message;
      if (machine.*counter <= call) return call;
      EXPECT_TRUE(message.find("failed") != std::string::npos ||
                  message.find("refused") != std::string::npos)
          << "call " << call << " failed unnoticed: " << message;
    }
  }

  Matrix streams = make_streams({.noise = 0.05}, 4);
};

struct DeviceCopy {
  explicit DeviceCopy(const Matrix& host) {
    const std::size_t bytes = host.rows() * host.cols() * sizeof(double);
    cudaMalloc(&data, bytes);
    cudaMemcpyAsync(data, host.data(), bytes, cudaMemcpyDefault,
                    static_cast<cudaStream_t>(machine.stream));
  }
  DeviceCopy(const DeviceCopy&) = delete;
  DeviceCopy& operator=(const DeviceCopy&) = delete;
  ~DeviceCopy() { cudaFree(data); }

  [[nodiscard]] BatchView<double> view() const {
    return {.data = static_cast<double*>(data),
            .trackers = 4,
            .samples = 60,
            .features = 20,
            .on_device = true};
  }
  void* data = nullptr;
};

TEST_F(Emulated, EachFailingCallOfABatchIsReportedAndLeaksNothing) {
  for (const Index block : {6, 33}) {
    for (const Backend backend : {Backend::cuda, Backend::cuda_fused}) {
      const auto work = [&] {
        Ensemble batch = make(backend, 4, {.features = 20, .rank = 3, .block = block},
                              {.device = 1, .chunk = 3});
        batch.warm_start(1, gaussian(20, 3, 0));
        feed(batch, streams, 0, block + 2);
        batch.flush();
        (void)batch.to_bytes();
      };
      EXPECT_GT(fail_each(&emulator::Machine::failing_call, &emulator::Machine::calls, work), 40);
      EXPECT_EQ(fail_each(&emulator::Machine::failing_info, &emulator::Machine::infos, work),
                backend == Backend::cuda ? 8 : 0);
    }
  }
}

TEST_F(Emulated, EachFailingCallOfASweepIsReportedAndLeaksNothing) {
  for (const Backend backend : {Backend::cuda, Backend::cuda_fused}) {
    const auto work = [&] {
      sweep({{.options = small, .samples = 12, .trials = 3, .reach = {0.1}}},
            {{.backend = backend, .chunk = 2}});
    };
    EXPECT_GT(fail_each(&emulator::Machine::failing_call, &emulator::Machine::calls, work), 15);
  }
}

TEST_F(Emulated, AFailedUpdateLeavesTheBatchAsItWas) {
  Ensemble batch = make(Backend::cuda, 4, small, {.chunk = 3});
  feed(batch, streams, 0, 8);
  const std::string before = batch.to_bytes();
  for (long call = 0;; ++call) {
    machine.failing_call = machine.calls + call;
    if (message_of<std::exception>([&] { feed(batch, streams, 8, 10); }).empty()) break;
    ASSERT_TRUE(batch.to_bytes() == before) << call;
  }
  machine.failing_call = -1;
  expect_as_on_the_cpu(batch, 18);
}

TEST_F(Emulated, AnSvdThatDoesNotConvergeCostsOneTrackerOneBlock) {
  Ensemble batch = make(Backend::cuda);
  feed(batch, streams, 0, 12);
  const Matrix before = batch.estimate(2).basis();
  machine.diverging_matrix = 2;
  feed(batch, streams, 12, 6);
  EXPECT_EQ(batch.status(2), Status::degenerate);
  EXPECT_EQ(batch.status(1), Status::updated);
  EXPECT_LT(oracle::distance(before, batch.estimate(2).basis()), 1e-14);
}

TEST_F(Emulated, ASystemThatLuGaveUpOnIsSolvedAgain) {
  machine.broken_system = 5;
  Ensemble batch = make(Backend::cuda);
  feed(batch, streams);
  expect_as_on_the_cpu(batch);
}

TEST_F(Emulated, TakesTheCallersStreamAndSamplesOnTheDevice) {
  int stream = 0;
  machine.stream = &stream;
  for (const Backend backend : {Backend::cuda, Backend::cuda_fused}) {
    Ensemble batch = make(backend, 4, small, {.stream = &stream, .chunk = 3});
    BatchView<double> on_the_host{
        .data = streams.data(), .trackers = 4, .samples = 60, .features = 20, .on_device = true};
    EXPECT_THROW(batch.update(on_the_host), std::invalid_argument);
    const DeviceCopy infinite(edited(
        streams, [](Index j, Index i, double x) { return j == 61 && i == 2 ? HUGE_VAL : x; }));
    EXPECT_TRUE(message_of<std::invalid_argument>([&] {
                  batch.update(infinite.view());
                }).starts_with("tracker 1, sample 1, feature 2"));
    batch.update(DeviceCopy(streams).view());
    expect_as_on_the_cpu(batch);
  }
}

TEST_F(Emulated, ABlockCostsNoAllocationAndNoWait) {
  Ensemble batch = make(Backend::cuda);
  feed(batch, streams, 0, 6);
  machine.calls_by_name.clear();
  feed(batch, streams, 6, 54);
  auto& calls = machine.calls_by_name;
  EXPECT_EQ(calls["cudaMalloc"] + calls["cudaMallocHost"] + calls["cudaStreamSynchronize"], 0);
  EXPECT_EQ(calls["cudaLaunchKernel"], 9 * 8);
  for (const char* routine : {"getrfBatched", "getrsBatched", "geqrfBatched", "gesvdjBatched"})
    EXPECT_EQ(calls[routine], 9);
}

TEST_F(Emulated, ABatchBeyondTheDevicesMemoryRunsInChunks) {
  machine.memory = 600'000;
  streams = make_streams({.samples = 12}, 200);
  for (const Backend backend : {Backend::cuda, Backend::cuda_fused}) {
    Ensemble batch = make(backend, 200);
    feed(batch, streams);
    expect_as_on_the_cpu(batch);
  }
  EXPECT_TRUE(message_of<std::length_error>([] {
                make(Backend::cuda, 1, {.features = 100'000, .rank = 5});
              }).starts_with("one tracker needs"));
}

TEST_F(Emulated, ABatchBeyondTheLibrariesLimitsRunsInSlices) {
  constexpr Index trackers = 16'500;
  streams =
      make_streams({.features = 3, .rank = 1, .samples = 4, .observed = 1, .noise = 0.1}, trackers);
  Ensemble batch = make(Backend::automatic, trackers, {.features = 3, .rank = 1});
  ASSERT_EQ(batch.task().execution.backend, Backend::cuda);
  feed(batch, streams);
  EXPECT_EQ(machine.calls_by_name["gesvdjBatched"], 4);
  const Matrix expected =
      oracle::algorithm_one(streams.view().slice(4 * (trackers - 1), 4), batch.options()).basis;
  EXPECT_LT(oracle::distance(expected, batch.estimate(trackers - 1).basis()), 1e-12);
}

TEST_F(Emulated, EachProcessOfATeamTakesItsOwnGpu) {
  const auto alone = [](const void* mine, void* all, std::size_t bytes) {
    for (std::size_t k = 0; k < 2 * bytes; ++k)
      static_cast<char*>(all)[k] = static_cast<const char*>(mine)[k % bytes];
  };
  const auto calls_to_leave_device_0 = [&](int rank_on_node) {
    machine = {};
    sweep({{.options = small, .samples = 6, .trials = 2}},
          {.execution = {.backend = Backend::cuda}, .team = {0, 2, rank_on_node, alone}});
    return machine.calls_by_name["cudaSetDevice"];
  };
  EXPECT_GT(calls_to_leave_device_0(1), 0);
  EXPECT_EQ(calls_to_leave_device_0(2), 0);
}

TEST_F(Emulated, WithoutADeviceAutoUsesTheCpuAndCudaSaysWhy) {
  machine.devices = 0;
  EXPECT_EQ(make(Backend::automatic, 5000).task().execution.backend, Backend::simd);
  EXPECT_NE(message_of<std::runtime_error>([] { make(Backend::cuda); }).find("no device"),
            std::string::npos);
  EXPECT_FALSE(backends().back().usable);
}

}  // namespace snipe::test
