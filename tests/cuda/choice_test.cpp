// Which back end and which device are taken.

#include "core/options.hpp"
#include "cuda/fixture.hpp"
#include "snipe/info.hpp"

namespace snipe::test {

namespace {

Backend chosen(const Options& options, Index trackers, Index samples = 0) {
  Task task{resolve(options), Precision::float64, trackers, {}};
  choose_backend(task, samples);
  return task.execution.backend;
}

}  // namespace

TEST_F(Emulated, AutoTakesThePipelineOnlyWhereItsBatchedRoutinesApply) {
  EXPECT_EQ(chosen(small, 511), Backend::simd);
  EXPECT_EQ(chosen(small, 512), Backend::cuda);
  EXPECT_EQ(chosen(small, 512, 1000), Backend::simd);
  EXPECT_EQ(chosen(small, 512, 1'000'000), Backend::cuda);
  EXPECT_EQ(chosen({.features = 99, .rank = 16}, 512), Backend::cuda);
  EXPECT_EQ(chosen({.features = 99, .rank = 17}, 512), Backend::cuda_fused);
  EXPECT_EQ(chosen({.features = 99, .rank = 11, .method = Method::snipe_memory}, 512),
            Backend::cuda_fused);
  EXPECT_EQ(chosen({.features = 1'000'000, .rank = 5}, 1), Backend::cuda);
  EXPECT_EQ(chosen({.features = 1'000'000, .rank = 5, .method = Method::grouse}, 1), Backend::simd);
  for (const Method method : all_methods) {
    EXPECT_EQ(chosen({.features = 20, .rank = 3, .method = method}, 512),
              method > Method::snipe_memory ? Backend::cuda_fused : Backend::cuda);
  }
}

TEST_F(Emulated, AGpuThatGivesWrongNumbersIsPassedOverWithTheReason) {
  machine.name = "faulty GPU";
  machine.solves_wrongly = true;
  EXPECT_EQ(chosen(small, 512), Backend::simd);
  const BackendInfo info = backends()[2];
  EXPECT_FALSE(info.usable);
  EXPECT_NE(info.detail.find("failed the known-answer check"), std::string::npos) << info.detail;
  EXPECT_TRUE(backends()[3].usable);
}

TEST_F(Emulated, EachProcessOfATeamOpensAContextOnItsOwnGpuAlone) {
  const auto alone = [](const void* mine, void* all, std::size_t bytes) {
    for (std::size_t k = 0; k < 2 * bytes; ++k)
      static_cast<char*>(all)[k] = static_cast<const char*>(mine)[k % bytes];
  };
  for (const int rank_on_node : {0, 1, 2, 3}) {
    machine = {};
    sweep({{.options = small, .samples = 6, .trials = 2}},
          {.execution = {.backend = Backend::cuda}, .team = {0, 2, rank_on_node, alone}});
    EXPECT_EQ(machine.contexts, std::set{rank_on_node % 2});
    machine = {};
    Task task{resolve(small), Precision::float64, 512, {}};
    choose_backend(task, 0, rank_on_node);
    EXPECT_EQ(machine.contexts, std::set{rank_on_node % 2});
  }
}

TEST_F(Emulated, WithoutADeviceAutoUsesTheCpuAndCudaSaysWhy) {
  machine.devices = 0;
  EXPECT_EQ(make(Backend::automatic, 5000).task().execution.backend, Backend::simd);
  EXPECT_NE(message_of<std::runtime_error>([] { make(Backend::cuda); }).find("no device"),
            std::string::npos);
  EXPECT_FALSE(backends().back().usable);
}

}  // namespace snipe::test
