#include "suite/fixture.hpp"

namespace snipe::test {

void EveryBackend::SetUp() {
  std::get<Platform>(GetParam()).enter();
  for (const BackendInfo& info : backends()) {
    if (info.backend != backend() || info.usable) continue;
    ASSERT_FALSE(is_gpu()) << info.detail;  // only an instruction set may be absent
    GTEST_SKIP() << info.detail;
  }
}

Ensemble EveryBackend::fitted(const Options& options, const Matrix& samples) {
  Ensemble tracker = make(options);
  feed(tracker, samples);
  tracker.flush();
  return tracker;
}

void EveryBackend::for_methods(Options options, const std::function<void(const Options&)>& test,
                               const std::vector<Method>& methods) {
  const Index block = options.block;
  for (const Method method : methods) {
    // `cuda` hands the other methods to `cuda-fused`, which has its own turn.
    if (backend() == Backend::cuda && method > Method::snipe_memory) continue;
    SCOPED_TRACE(name_of(method));
    options.method = method;
    options.block = method == Method::power ? 25 : block;
    // On shorter blocks a sketch's idle factors are ill-determined, and magnify rounding.
    if (method == Method::sketch) options.block = 40;
    test(options);
  }
}

INSTANTIATE_TEST_SUITE_P(, EveryBackend,
                         testing::Combine(testing::ValuesIn(platforms()),
                                          testing::Values(Precision::float64, Precision::float32)),
                         [](const auto& test) {
                           return std::get<Platform>(test.param).name + "_" +
                                  name_of(std::get<Precision>(test.param));
                         });

}  // namespace snipe::test
