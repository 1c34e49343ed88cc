// How samples reach the device.

#include "cuda/fixture.hpp"

namespace snipe::test {

TEST_F(Emulated, SamplesTravelAsTheyAre) {
  std::vector<float> dense(streams.data(), streams.data() + 4 * 60 * 20);
  std::vector<Index> offsets{0};
  std::vector<Index> indices;
  std::vector<float> values;
  for (Index k = 0; k < std::ssize(dense); ++k) {
    if (!std::isnan(dense[k])) indices.push_back(k % 20);
    if (!std::isnan(dense[k])) values.push_back(dense[k]);
    if (k % 20 == 19) offsets.push_back(std::ssize(values));
  }
  Ensemble batch = make(Backend::cuda_fused);
  const auto bytes_of = [&](const auto& samples) {
    machine.bytes_uploaded = 0;
    batch.update(samples);
    return machine.bytes_uploaded;
  };
  EXPECT_EQ(bytes_of(BatchView<float>{dense.data(), 4, 60, 20}), dense.size() * 4);
  EXPECT_EQ(bytes_of(BatchView<float>{dense.data(), 4, 60, 20, 0}), dense.size());
  EXPECT_EQ(bytes_of(CsrView<float>{offsets, indices, values}), values.size() * 12 + 4 * 61 * 8);
}

TEST_F(Emulated, PinnedSamplesAreCopiedFromWhereTheyLieBeforeTheCallReturns) {
  constexpr Index size = 4 * 60 * 20;
  void* memory = nullptr;
  cudaMallocHost(&memory, size * sizeof(double));
  auto* const pinned = static_cast<double*>(memory);
  std::copy_n(streams.data(), size, pinned);
  {
    Ensemble batch = make(Backend::cuda);
    machine.calls_by_name.clear();
    batch.update(BatchView<double>{pinned, 4, 25, 20, 1200});
    batch.update(BatchView<double>{pinned + 500, 4, 35, 20, 1200});
    std::fill_n(pinned, size, HUGE_VAL);
    EXPECT_THROW(batch.update(BatchView<double>{pinned, 4, 60, 20}), std::invalid_argument);
    EXPECT_EQ(machine.calls_by_name["cudaMallocHost"], 0);
    expect_as_on_the_cpu(batch);
  }
  cudaFreeHost(memory);
}

TEST_F(Emulated, ALongCallGoesInPiecesWithNoWaitForTheKernels) {
  machine.memory = 1'000'000;
  streams = make_streams({.samples = 600, .noise = 0.05}, 4);
  Ensemble batch = make(Backend::cuda_fused);
  machine.calls_by_name.clear();
  feed(batch, streams);
  EXPECT_GT(machine.calls_by_name["cudaLaunchKernel"], 6);
  EXPECT_EQ(machine.calls_by_name["cudaStreamSynchronize"], 0);
  EXPECT_FALSE(emulator::is_idle());
  const Matrix spoilt =
      edited(streams, [](Index j, Index i, double x) { return j == 2399 && i == 19 ? 1e300 : x; });
  EXPECT_TRUE(message_of<std::invalid_argument>([&] {
                feed(batch, spoilt);
              }).starts_with("tracker 3, sample 599, feature 19"));
  expect_as_on_the_cpu(batch);
}

TEST_F(Emulated, NoWorkGoesToTheDefaultStreamIfTheCallerNamesAnother) {
  int stream = 0;
  machine.stream = &stream;  // the stand-ins abort on any other
  for (const Backend backend : both_backends) {
    Ensemble batch = make(backend, 4, small, {.stream = &stream, .chunk = 3});
    feed(batch, streams);
    expect_as_on_the_cpu(batch);
    sweep({{.options = small, .samples = 6, .trials = 3}},
          {{.backend = backend, .stream = &stream}});
  }
}

TEST_F(Emulated, MemoryThatIsNotOnTheDeviceIsRefused) {
  Ensemble batch = make(Backend::cuda);
  EXPECT_THROW(batch.update(BatchView<double>{streams.data(), 4, 60, 20, 1200, 20, 1, true}),
               std::invalid_argument);
  EXPECT_THROW(batch.read({streams.data(), nullptr, nullptr}, true), std::invalid_argument);
}

}  // namespace snipe::test
