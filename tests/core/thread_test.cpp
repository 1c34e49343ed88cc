// Inside a host program: its threads, and its OpenMP regions.

#include <gtest/gtest.h>

#include <thread>

#include "snipe/snipe.hpp"
#include "support/data.hpp"

namespace snipe::test {

namespace {

const Matrix samples = make_data({.samples = 200, .noise = 0.1}).samples;

/// A batch, a model file, a fill and a sweep, all in one number.
double do_everything(Method method, int threads) {
  const Options options{.features = 20, .rank = 3, .method = method};
  const Index trackers = method == Method::snipe ? 40 : 2;  // 40 are worth a second thread
  Ensemble batch({options, Precision::float64, trackers, {.threads = threads}});
  batch.update(BatchView<double>{samples.data(), trackers, 200, 20, 0});
  Matrix filled = samples;
  Ensemble::from_bytes(batch.to_bytes(), {.backend = Backend::eigen, .threads = threads})
      .flushed_estimate(trackers - 1)
      .impute(filled.view());
  const Outcome outcome =
      sweep({{.options = options, .data = {0.7, 0.1}, .samples = 100, .trials = trackers}},
            {{.threads = threads}})[0];
  return oracle::product(filled.view().transposed(), filled)(0, 1) + outcome.error.mean +
         static_cast<double>(backends().size());
}

}  // namespace

TEST(Host, DistinctObjectsAreSafeOnDistinctThreads) {
  std::vector<double> results(all_methods.size());
  {
    std::vector<std::jthread> threads;
    threads.reserve(all_methods.size());
    for (const Method method : all_methods) {
      threads.emplace_back(
          [&, method] { results[static_cast<int>(method)] = do_everything(method, 1); });
    }
  }
  for (const Method method : all_methods)
    EXPECT_EQ(results[static_cast<int>(method)], do_everything(method, 1));
}

TEST(Host, TheFirstBadValueIsNamedWhicheverThreadIsFaster) {
  constexpr Index length = 20'000;
  Matrix streams(4 * length, 20);
  for (const Index row : {length - 1, length, 2 * length, 3 * length}) streams(row, 7) = HUGE_VAL;
  // On `simd`, four trackers may share one pack, and so one thread.
  Batch<double> batch({.features = 20, .rank = 3}, 4, {.backend = Backend::eigen, .threads = 2});
  for (int attempt = 0; attempt < 20; ++attempt) {
    EXPECT_EQ(message_of<std::invalid_argument>([&] {
                batch.update(BatchView<double>{streams.data(), 4, length, 20});
              }),
              "tracker 0, sample 19999, feature 7 is infinite; mark a missing entry with NaN");
  }
}

#ifdef _OPENMP
TEST(Host, TheLibraryRunsInsideAnOpenMpRegion) {
  double results[4];
#pragma omp parallel for num_threads(4)
  for (double& result : results) result = do_everything(Method::snipe, 0);
  for (const double result : results) EXPECT_EQ(result, do_everything(Method::snipe, 2));
}
#endif

}  // namespace snipe::test
