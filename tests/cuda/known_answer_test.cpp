// A GPU that gives wrong numbers is found out before its first use. Verdicts are kept, so each test
// breaks a device of its own.

#include "core/choose.hpp"
#include "core/options.hpp"
#include "cuda/fixture.hpp"
#include "cuda/work.hpp"
#include "snipe/info.hpp"

namespace snipe::test {

namespace {

void use_device(int device) {
  machine = {.multiprocessors = 132, .devices = device + 1, .current_device = device};
}

template <class Work>
bool fails_the_check(Work work) {
  return message_of<std::runtime_error>(work).find("failed the known-answer check") !=
         std::string::npos;
}

void sweep_of(Method method, Precision precision) {
  sweep({{.options = {.features = 20, .rank = 3, .method = method},
          .samples = 6,
          .precision = precision}},
        {{.backend = Backend::cuda_fused}});
}

}  // namespace

TEST_F(Emulated, AWrongLibraryIsAnErrorIfNamedAndPassedOverIfNot) {
  use_device(2);
  machine.solves_wrongly = true;
  EXPECT_TRUE(fails_the_check([] { make(Backend::cuda); }));
  Task wide{resolve({.features = 1'000'000, .rank = 5}), Precision::float64, 1, {.threads = 1}};
  choose_backend(wide);
  EXPECT_EQ(wide.execution.backend, Backend::simd);
  const BackendInfo info = backends()[2];
  EXPECT_FALSE(info.usable);
  EXPECT_NE(info.detail.find("failed the known-answer check"), std::string::npos) << info.detail;
  EXPECT_TRUE(backends()[3].usable);
}

TEST_F(Emulated, TheCheckIsOfTheMethodAndTheCallInUse) {
  use_device(3);
  machine.after_kernel = [](const cuda::Work& work) {
    if (work.is_trial && work.options.method == Method::petrels) work.records[0] += 0.01;
  };
  for (const Precision precision : {Precision::float64, Precision::float32})
    EXPECT_TRUE(fails_the_check([=] { sweep_of(Method::petrels, precision); }));
  EXPECT_NO_THROW(sweep_of(Method::grouse, Precision::float64));
  EXPECT_NO_THROW(
      make(Backend::cuda_fused, 1, {.features = 9, .rank = 1, .method = Method::petrels}));
}

TEST_F(Emulated, TheCheckOfABatchCoversItsResultsOnTheDevice) {
  use_device(4);
  machine.after_kernel = [](const cuda::Work& work) {
    if (work.results.bases != nullptr) static_cast<double*>(work.results.bases)[5] += 1e-6;
  };
  EXPECT_TRUE(fails_the_check([] { make(Backend::cuda_fused); }));
}

TEST_F(Emulated, AStructOfAnotherSizeFailsTheCheck) {
  use_device(5);
  machine.after_kernel = [](const cuda::Work& work) {
    if (work.sizes != nullptr) work.sizes[3] += 8;
  };
  EXPECT_NE(message_of<std::runtime_error>([] { make(Backend::cuda); }).find("another size"),
            std::string::npos);
}

TEST_F(Emulated, TheCheckIsOfTheKernelsOfTheRankInUse) {
  use_device(7);
  machine.after_kernel = [](const cuda::Work& work) {
    if (work.is_trial && work.options.rank == 7) work.records[0] += 0.01;
  };
  EXPECT_TRUE(fails_the_check([] { make(Backend::cuda_fused, 1, {.features = 9, .rank = 7}); }));
  EXPECT_NO_THROW(make(Backend::cuda_fused, 1, {.features = 9, .rank = 6}));
}

TEST_F(Emulated, TheCheckRunsOnce) {
  use_device(6);
  make(Backend::cuda_fused);
  EXPECT_GT(std::exchange(machine.calls_by_name["cudaLaunchKernel"], 0), 0);
  make(Backend::cuda_fused, 7, {.features = 30, .rank = small.rank});
  EXPECT_EQ(machine.calls_by_name["cudaLaunchKernel"], 0);
}

}  // namespace snipe::test
