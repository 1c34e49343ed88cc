// Sizes that only a real GPU runs in reasonable time.

#include <gtest/gtest.h>

#include <cstdlib>

#include "core/settings.hpp"
#include "support/data.hpp"

namespace snipe::test {

namespace {

/// Compares each tracker with LAPACK's, after three blocks.
void expect_algorithm_one(const Options& options, Index trackers, Backend backend) {
  unsetenv("SNIPE_GPU_TEAM");
  const Index samples = 3 * options.block;
  const Matrix streams =
      make_streams({options.features, options.rank, samples, 0.8, 0.01}, trackers);
  for (const Precision precision : {Precision::float64, Precision::float32}) {
    SCOPED_TRACE(name_of(backend) + " in " + name_of(precision));
    Ensemble batch({options, precision, trackers, {.backend = backend}});
    feed(batch, streams);
    for (Index t = 0; t < trackers; ++t) {
      const Matrix expected =
          oracle::algorithm_one(streams.view().slice(t * samples, samples), batch.options()).basis;
      ASSERT_LT(oracle::distance(expected, batch.estimate(t).basis()),
                precision == Precision::float64 ? 1e-10 : 2e-3)
          << "tracker " << t;
    }
  }
}

}  // namespace

TEST(Scale, TwentyThousandTrackersGoInChunksAndSlices) {
  for (const Backend backend : {Backend::cuda, Backend::cuda_fused})
    expect_algorithm_one({.features = 20, .rank = 1, .block = 4}, 20'000, backend);
}

TEST(Scale, AWideTrackerGetsACooperativeGridOfTheWholeDevice) {
  expect_algorithm_one({.features = 300'000, .rank = 3, .block = 6}, 1, Backend::cuda);
}

TEST(Scale, TheSmallestGridHasNextToNoWork) {
  expect_algorithm_one({.features = 8192, .rank = 1, .block = 1}, 1, Backend::cuda);
}

}  // namespace snipe::test
