// How work is cut into launches, chunks, slices and teams.

#include "backends/gpu.hpp"
#include "core/options.hpp"
#include "cuda/fixture.hpp"
#include "cuda/work.hpp"

namespace snipe::test {

TEST_F(Emulated, ABlockCostsNoAllocationAndNoWait) {
  Ensemble batch = make(Backend::cuda);
  for (int slot = 0; slot < 2; ++slot) feed(batch, streams, 6, 54);
  machine.calls_by_name.clear();
  feed(batch, streams, 6, 54);
  auto& calls = machine.calls_by_name;
  EXPECT_EQ(calls["cudaMalloc"] + calls["cudaMallocHost"] + calls["cudaStreamSynchronize"], 0);
  EXPECT_EQ(calls["cudaLaunchKernel"], 1 + 9 * 2);
  for (const char* routine : {"getrfBatched", "getrsBatched", "gesvdjBatched"})
    EXPECT_EQ(calls[routine], 9);
}

TEST_F(Emulated, ABatchBeyondTheDevicesMemoryRunsInChunks) {
  machine.memory = 3'000'000;
  streams = make_streams({.samples = 12}, 200);
  for (const Backend backend : both_backends) {
    Ensemble batch = make(backend, 200);
    feed(batch, streams);
    expect_as_on_the_cpu(batch);
  }
  EXPECT_TRUE(message_of<std::length_error>([] {
                make(Backend::cuda, 1, {.features = 100'000, .rank = 5});
              }).starts_with("one tracker needs"));
}

TEST_F(Emulated, ABatchBeyondTheLibrariesLimitsRunsInSlices) {
  constexpr Index trackers = 8'300;  // of two systems each
  machine.multiprocessors = 200;
  streams =
      make_streams({.features = 3, .rank = 1, .samples = 4, .observed = 1, .noise = 0.1}, trackers);
  Ensemble batch = make(Backend::cuda, trackers, {.features = 3, .rank = 1});
  machine.calls_by_name.clear();
  feed(batch, streams);
  EXPECT_EQ(machine.calls_by_name["getrfBatched"], 4);
  const Matrix expected =
      oracle::algorithm_one(streams.view().slice(4 * (trackers - 1), 4), batch.options()).basis;
  EXPECT_LT(oracle::distance(expected, batch.estimate(trackers - 1).basis()), 1e-12);
}

TEST_F(Emulated, AWideTrackerGetsTheWholeGrid) {
  const Options tall{.features = 70'000, .rank = 2};
  streams = make_streams({.features = tall.features, .rank = 2, .samples = 8, .observed = 0.1}, 1);
  Ensemble batch = make(Backend::cuda, 1, tall);
  machine.calls_by_name.clear();
  feed(batch, streams);
  EXPECT_EQ(machine.calls_by_name["cudaLaunchCooperativeKernel"], 1 + 2 * 2);
  expect_as_on_the_cpu(batch);
}

TEST_F(Emulated, AGridHasBlocksOfTwoWarpsAtLeast) {
  setenv("SNIPE_GPU_TEAM", "8x32", 1);
  streams = make_streams({.features = 8192, .rank = 1, .samples = 3, .observed = 0.2}, 1);
  Ensemble batch = make(Backend::cuda, 1, {.features = 8192, .rank = 1, .block = 1});
  machine.calls_by_name.clear();
  feed(batch, streams);
  EXPECT_GT(machine.calls_by_name["cudaLaunchCooperativeKernel"], 0);
  expect_as_on_the_cpu(batch);
}

TEST_F(Emulated, EachSizeOfThreadBlockAgreesWithTheCpu) {
  streams = make_streams({.features = 300, .samples = 30, .observed = 0.4, .noise = 0.05}, 1);
  for (const char* team : {"1x128", "1x256"}) {
    setenv("SNIPE_GPU_TEAM", team, 1);
    for (const Method method : all_methods) {
      SCOPED_TRACE(std::string(team) + ", method " + std::to_string(static_cast<int>(method)));
      machine.reverses_threads = !machine.reverses_threads;
      const Index block = method == Method::power || method == Method::sketch ? 30 : 0;
      Ensemble batch = make(Backend::cuda_fused, 1,
                            {.features = 300, .rank = 3, .method = method, .block = block});
      feed(batch, streams);
      expect_as_on_the_cpu(batch);
    }
    machine.reverses_threads = !machine.reverses_threads;
  }
  setenv("SNIPE_GPU_TEAM", "1x48", 1);
  EXPECT_THROW(make(Backend::cuda), std::invalid_argument);
}

TEST_F(Emulated, ATrackerUsesAllTheSharedMemoryThatTheCardOffers) {
  for (const int offered : {232'448, 101'376, 65'536}) {
    // Its basis and its scratch take nine tenths, and its window could take more than the rest.
    const Options wide{.features = offered / 80, .rank = 4};
    streams = make_streams({wide.features, 4, 24, 0.5, 0.05}, 1);
    int used = 0;
    machine = {.shared_bytes = offered};
    machine.after_kernel = [&](const cuda::Work& work) {
      used = std::max(used, work.placement.shared.bytes);
    };
    Ensemble batch = make(Backend::cuda_fused, 1, wide);
    feed(batch, streams);
    expect_as_on_the_cpu(batch);
    EXPECT_GT(used, offered * 99 / 100);
  }
}

TEST_F(Emulated, ALongTrialIsCutIntoLaunchesAndStopsBetweenThem) {
  machine.runs_work = false;
  Task task{resolve({.features = 100, .rank = 5}), Precision::float64, 1, {Backend::cuda_fused}};
  const auto launches = [&](bool stopped) {
    const std::atomic<bool> stop = stopped;
    Trials trials{};
    trials.samples = 1'000'000;
    trials.record_size = 2;
    trials.stop = &stop;
    double record[2];
    machine.calls_by_name.clear();
    cuda_provider().runner(task, trials)->run(0, 1, record);
    return machine.calls_by_name["cudaLaunchKernel"];
  };
  EXPECT_GT(launches(false), 100);
  EXPECT_EQ(launches(true), 1);
}

}  // namespace snipe::test
