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
  double results[std::size(all_methods)];
  {
    std::vector<std::jthread> threads;
    for (const Method method : all_methods) {
      threads.emplace_back(
          [&, method] { results[static_cast<int>(method)] = do_everything(method, 1); });
    }
  }
  for (const Method method : all_methods)
    EXPECT_EQ(results[static_cast<int>(method)], do_everything(method, 1));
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
