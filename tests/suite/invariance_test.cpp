// What must not change one bit of a result.

#include <random>

#include "suite/fixture.hpp"

namespace snipe::test {

namespace {

const Options rich{.features = 20,
                   .rank = 3,
                   .center = true,
                   .scale = true,
                   .forget = 0.995,
                   .warmup = 9,
                   .window = 16};

}  // namespace

TEST_P(EveryBackend, HowAStreamIsCutAndReadChangesNothing) {
  const Matrix streams = make_streams({.noise = 0.1}, 3);
  for_methods(rich, [&](const Options& options) {
    Ensemble whole = make(options, 3);
    Ensemble pieces = make(options, 3);
    feed(whole, streams);
    std::mt19937 random(1);
    for (Index done = 0, count = 0; done < 60; done += count) {
      count = std::min(static_cast<Index>(random() % 9), 60 - done);
      feed(pieces, streams, done, count);
      if (done > 0) (void)pieces.flushed_estimate(1);
    }
    EXPECT_TRUE(whole.to_bytes() == pieces.to_bytes());
  });
}

TEST_P(EveryBackend, NeighboursAndThreadsChangeNothing) {
  constexpr Index trackers = 48;
  const Matrix streams = edited(
      make_streams({.samples = 20, .noise = 0.1}, trackers), [&](Index row, Index i, double x) {
        const double spoilt[] = {x, hole, 0, x * bound(1e150, 1e15), i < 2 ? x : hole, 1};
        return spoilt[row / 20 % 6];
      });
  for (const Options& variant : {plain, rich}) {
    for_methods(variant, [&](const Options& options) {
      Ensemble crowd = make(options, trackers, {.threads = 2});
      feed(crowd, streams);
      crowd.flush();
      for (const Index t : {0, 42}) {
        const Matrix alone =
            fitted(options, oracle::copy_of(streams.view().slice(20 * t, 20))).estimate(0).basis();
        // The libraries may choose their algorithms by the size of the batch.
        EXPECT_LE(oracle::largest_difference(alone, crowd.estimate(t).basis()),
                  backend() == Backend::cuda ? bound(1e-9, 1e-3) : 0);
      }
    });
  }
}

TEST_P(EveryBackend, SparseStridedAndDenseInputAreTheSame) {
  const Matrix streams =
      edited(make_streams({}, 2), [](Index, Index, double x) { return static_cast<float>(x); });
  std::vector<Index> offsets{0};
  std::vector<Index> indices;
  std::vector<float> values;
  for (Index j = 0; j < streams.rows(); ++j) {
    for (Index k = 0; k < 20; ++k) {
      const Index i = 7 * k % 20;  // in no order
      if (std::isnan(streams(j, i)) && j % 2 == 0) continue;
      indices.push_back(i);
      values.push_back(static_cast<float>(streams(j, i)));
    }
    offsets.push_back(std::ssize(indices));
  }
  const Matrix by_features = oracle::copy_of(streams.view().transposed());
  for_methods(rich, [&](const Options& options) {
    Ensemble dense = make(options, 2);
    Ensemble sparse = make(options, 2);
    Ensemble strided = make(options, 2);
    feed(dense, streams);
    sparse.update(CsrView<float>{offsets, indices, values});
    strided.update(BatchView<double>{by_features.data(), 2, 60, 20, 60, 1, 120});
    EXPECT_TRUE(dense.to_bytes() == sparse.to_bytes());
    EXPECT_TRUE(dense.to_bytes() == strided.to_bytes());
  });
}

TEST_P(EveryBackend, ResumingAnywhereGivesTheUnbrokenRun) {
  for (const Options& variant : {rich, Options{.features = 150, .rank = 2}}) {
    const Matrix streams = make_streams({variant.features, variant.rank, 30, 0.7, 0.1}, 2);
    for_methods(variant, [&](const Options& options) {
      Ensemble unbroken = make(options, 2);
      feed(unbroken, streams);
      for (const Index stop : {0, 1, 12, 23}) {
        Ensemble before = make(options, 2);
        feed(before, streams, 0, stop);
        Ensemble after = Ensemble::from_bytes(before.to_bytes(), {.backend = backend()});
        feed(after, streams, stop);
        EXPECT_TRUE(after.to_bytes() == unbroken.to_bytes()) << "stopped at " << stop;
        if (stop < 23) continue;

        Ensemble elsewhere = Ensemble::from_bytes(before.to_bytes(), {.backend = Backend::eigen});
        feed(elsewhere, streams, stop);
        EXPECT_LT(oracle::distance(elsewhere.estimate(1).basis(), unbroken.estimate(1).basis()),
                  rounding(many_steps));
      }
    });
  }
}

}  // namespace snipe::test
