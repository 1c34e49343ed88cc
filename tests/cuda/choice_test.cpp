// Which back end and which device are taken.

#include "core/choose.hpp"
#include "core/options.hpp"
#include "cuda/fixture.hpp"
#include "snipe/info.hpp"

namespace snipe::test {

namespace {

constexpr Options paper{.features = 100, .rank = 5};

/// Against one core. With no samples, it is for a batch that is fed from the host.
Backend chosen(const Options& options, Index trackers, Index samples = 0, int processes = 1) {
  Task task{resolve(options), Precision::float64, trackers, {.threads = 1}};
  Trials trials{};
  trials.samples = samples;
  choose_backend(task, {.trials = samples > 0 ? &trials : nullptr, .processes = processes});
  return task.execution.backend;
}

void gather_copies(const void* mine, void* all, std::size_t bytes) {
  for (std::size_t k = 0; k < 2 * bytes; ++k)
    static_cast<char*>(all)[k] = static_cast<const char*>(mine)[k % bytes];
}

}  // namespace

TEST_F(Emulated, AutoTakesTheFusedKernelUnlessAGridIsNeeded) {
  machine.multiprocessors = 132;
  EXPECT_EQ(chosen(paper, 511, 1'000'000), Backend::simd);
  EXPECT_EQ(chosen(paper, 512, 1000), Backend::simd);
  EXPECT_EQ(chosen(paper, 512, 1'000'000), Backend::cuda_fused);
  EXPECT_EQ(chosen(paper, 1024, 1'000'000, 64), Backend::simd);
  EXPECT_EQ(chosen({.features = 300, .rank = 10}, 128, 1'000'000), Backend::cuda_fused);
  EXPECT_EQ(chosen({.features = 1'000'000, .rank = 5}, 1), Backend::cuda);
  EXPECT_EQ(chosen({.features = 1'000'000, .rank = 5, .method = Method::grouse}, 1), Backend::simd);
}

TEST_F(Emulated, AutoLeavesCheapSamplesOnTheHostWithoutAskingTheGpu) {
  machine.multiprocessors = 132;
  EXPECT_EQ(chosen({.features = 100, .rank = 2}, 100'000), Backend::simd);
  EXPECT_EQ(machine.calls, 0);
  EXPECT_EQ(chosen({.features = 100, .rank = 10}, 100'000), Backend::cuda_fused);
}

TEST_F(Emulated, AutoMindsACardThatIsSlowInDouble) {
  machine.multiprocessors = 20;
  EXPECT_EQ(chosen(paper, 4096, 1'000'000), Backend::cuda_fused);
  for (const int capability : {75, 86, 89, 120}) {
    machine.capability = capability;
    EXPECT_EQ(chosen(paper, 4096, 1'000'000), Backend::simd) << capability;
  }
  const auto worth = [](double observed, int floats_to_a_double) {
    Trials trials{};
    trials.data.observed = observed;
    return cores_worth({paper, Precision::float32, 4096, {}}, {.trials = &trials},
                       {1, 20, floats_to_a_double}, {1, 32});
  };
  EXPECT_EQ(worth(0.15, 64), worth(0.15, 2));
  EXPECT_LT(worth(0.1, 64), worth(0.1, 2));
}

TEST_F(Emulated, AnAutomaticBatchFollowsItsSamplesToTheirGpu) {
  Ensemble batch = make(Backend::automatic);
  feed(batch, streams, 0, 25);
  EXPECT_EQ(batch.task().execution.backend, Backend::simd);
  cuda_provider().on_device(
      {.device = 1}, std::as_writable_bytes(std::span(streams.data(), 4800)), [&](void* copy) {
        machine.current_device = 0;  // as on a new thread
        batch.update(
            BatchView<double>{static_cast<double*>(copy) + 500, 4, 35, 20, 1200, 20, 1, true});
      });
  EXPECT_EQ(batch.task().execution.backend, Backend::cuda_fused);
  EXPECT_EQ(machine.contexts, std::set{1});
  expect_as_on_the_cpu(batch);
}

TEST_F(Emulated, CudaHandsTheMethodsWithoutABlockSvdToTheFusedKernel) {
  for (const Method method : all_methods) {
    const Options options{.features = 20, .rank = 3, .method = method};
    const Backend expected = method > Method::snipe_memory ? Backend::cuda_fused : Backend::cuda;
    EXPECT_EQ(make(Backend::cuda, 1, options).task().execution.backend, expected);
    EXPECT_EQ(sweep({{.options = options, .samples = 6}}, {{.backend = Backend::cuda}})[0].backend,
              expected);
  }
}

TEST_F(Emulated, EachProcessOfATeamOpensAContextOnItsOwnGpuAlone) {
  const Experiment large{.options = paper, .samples = 1'000'000, .trials = 1024};
  const auto stop = [](Index, Index) { throw std::runtime_error("stopped"); };
  for (const int rank_on_node : {3, 2, 1, 0}) {
    // Devices that no other test has checked. `auto` checks one for the large point, which the
    // sweep does not reach.
    machine = {.multiprocessors = 132, .devices = 100};
    const SweepControl control{.execution = {.threads = 1},
                               .progress = stop,
                               .team = {0, 2, 110 + rank_on_node, gather_copies}};
    EXPECT_THROW(sweep({{.options = small, .samples = 6}, large}, control), std::runtime_error);
    EXPECT_EQ(machine.contexts, std::set{10 + rank_on_node});
    machine = {};
    sweep({{.options = small, .samples = 6, .trials = 2}},
          {.execution = {.backend = Backend::cuda}, .team = {0, 2, rank_on_node, gather_copies}});
    EXPECT_EQ(machine.contexts, std::set{rank_on_node % 2});
  }
}

TEST_F(Emulated, ABatchTakesTheGpuInUseOrElseThatOfItsRank) {
  setenv("OMPI_COMM_WORLD_LOCAL_RANK", "3", 1);
  EXPECT_EQ(make(Backend::cuda).task().execution.device, 1);
  EXPECT_EQ(machine.contexts, std::set{1});
  unsetenv("OMPI_COMM_WORLD_LOCAL_RANK");
  machine.current_device = 0;  // as on a new thread
  EXPECT_EQ(make(Backend::cuda).task().execution.device, 1);
  setenv("OMPI_COMM_WORLD_LOCAL_RANK", "3", 1);
  cudaSetDevice(0);
  EXPECT_EQ(make(Backend::cuda).task().execution.device, 0);
  unsetenv("OMPI_COMM_WORLD_LOCAL_RANK");
}

TEST_F(Emulated, WithoutADeviceAutoUsesTheCpuAndCudaSaysWhy) {
  machine.devices = 0;
  EXPECT_EQ(chosen(paper, 5000, 1'000'000), Backend::simd);
  EXPECT_NE(message_of<std::runtime_error>([] { make(Backend::cuda); }).find("no device"),
            std::string::npos);
  EXPECT_FALSE(backends().back().usable);
}

}  // namespace snipe::test
