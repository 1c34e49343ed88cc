// The numbers are those of LAPACK, and in the end of the truth.

#include "suite/fixture.hpp"

namespace snipe::test {

namespace {

struct Shape {
  const char* name;
  Options options;
  double observed = 0.7;
  Index trackers = 3;
};

const Shape shapes[] = {
    {"the default block", {.features = 30, .rank = 4}},
    {"a full pack and a part", {.features = 12, .rank = 2}, 0.8, 19},
    {"one tracker", {.features = 40, .rank = 5}, 0.6, 1},
    {"rank 1", {.features = 9, .rank = 1}},
    {"block = rank", {.features = 30, .rank = 3, .block = 3}, 0.9},
    {"rank = features", {.features = 4, .rank = 4, .block = 16}, 0.9},
    {"block > features", {.features = 7, .rank = 2, .block = 12}, 0.8},
    {"block > 32", {.features = 45, .rank = 3, .block = 40}},
    {"a large rank", {.features = 60, .rank = 13}, 0.8},
    {"few holes", {.features = 60, .rank = 15}, 0.9, 1},
    {"many features", {.features = 1100, .rank = 3}, 0.3, 2},
    {"long samples", {.features = 700, .rank = 9}, 0.5, 1},
    {"a ridge", {.features = 30, .rank = 4, .ridge = 0.05}, 0.3},
    {"a large first block", {.features = 30, .rank = 3, .first_block = 35}},
    {"overlap", {.features = 20, .rank = 3, .method = Method::snipe_overlap}},
    {"a stride", {.features = 20, .rank = 3, .method = Method::snipe_overlap, .stride = 4}},
};

}  // namespace

TEST_P(EveryBackend, AlgorithmOneIsThatOfThePaperOnEveryShape) {
  for (const auto& [name, asked, observed, trackers] : shapes) {
    Ensemble batch = make(asked, trackers);
    const Options& options = batch.options();
    const Index samples = options.first_block + 6 * options.stride;
    const Matrix streams =
        make_streams({options.features, options.rank, samples, observed, 0.01}, trackers);
    feed(batch, streams);
    for (Index t = 0; t < trackers; ++t) {
      const Matrix expected =
          oracle::algorithm_one(streams.view().slice(t * samples, samples), options).basis;
      EXPECT_LT(oracle::distance(expected, batch.estimate(t).basis()), bound(1e-10, 2e-3)) << name;
      EXPECT_EQ(batch.counts(t).updated, 7) << name;
    }
  }
}

TEST_P(EveryBackend, SingularSystemsGetThePseudoInverse) {
  for (const Index trackers : {1, 8}) {
    Ensemble batch = make({.features = 20, .rank = 4, .block = 12}, trackers);
    const Matrix streams =
        edited(make_streams({.rank = 4, .observed = 1}, trackers), [](Index j, Index i, double x) {
          return j % 3 == 2 && (i + j) % 20 >= j % 4 ? hole
                                                     : x + 0.1 * std::sin(i * j);  // 0 to 3 entries
        });
    feed(batch, streams);
    const Matrix expected =
        oracle::algorithm_one(streams.view().slice(0, 60), batch.options()).basis;
    EXPECT_LT(oracle::distance(expected, batch.estimate(0).basis()), bound(1e-10, 1e-3));
  }
}

TEST_P(EveryBackend, RejectsTheBlocksThatThePaperRejects) {
  const Matrix samples = make_data({.samples = 120, .observed = 0.9, .noise = 0.05}).samples;
  for (const auto& [sigma_min, tau] : {std::pair{1.2, 0.0}, {0.0, 2.5}}) {
    const Ensemble tracker =
        fitted({.features = 20, .rank = 3, .sigma_min = sigma_min, .tau = tau}, samples);
    const oracle::Run expected = oracle::algorithm_one(samples, tracker.options());
    ASSERT_TRUE(expected.rejected > 2 && expected.rejected < 18) << expected.rejected;
    EXPECT_EQ(tracker.counts(0).rejected, expected.rejected);
    EXPECT_EQ(tracker.counts(0).updated, 20 - expected.rejected);
    EXPECT_LT(oracle::distance(expected.basis, tracker.estimate(0).basis()), bound(1e-10, 1e-4));
  }
}

TEST_P(EveryBackend, CleanDataGiveTheSubspaceToRounding) {
  const Data data = make_data({.features = 30, .samples = 1200});
  for_methods(
      {.features = 30, .rank = 3},
      [&](const Options& options) {
        const Matrix basis = fitted(options, data.samples).estimate(0).basis();
        EXPECT_LT(oracle::distance(data.truth, basis),
                  bound(options.method == Method::petrels ? 1e-11 : 1e-13, 1e-5));
      },
      {Method::snipe, Method::snipe_overlap, Method::grouse, Method::petrels, Method::refit});
}

TEST_P(EveryBackend, AGradedSpectrumKeepsItsWeakComponents) {
  const Data data = make_data({.samples = 600, .observed = 1, .decay = bound(1e-3, 3e-2)});
  const Ensemble tracker = fitted({.features = 20, .rank = 3}, data.samples);
  EXPECT_LT(oracle::distance(data.truth, tracker.estimate(0).basis()),
            bound(1e-8, 1e-3));  // 50 ε κ at most
}

TEST_P(EveryBackend, MemoryAveragesTheNoiseAway) {
  const Data data = make_data({.features = 30, .samples = 1500, .observed = 0.5, .noise = 0.02});
  const auto error = [&](const Options& options) {
    return oracle::distance(data.truth, fitted(options, data.samples).estimate(0).basis());
  };
  const double without = error({.features = 30, .rank = 3});
  for_methods(
      {.features = 30, .rank = 3},
      [&](const Options& options) { EXPECT_LT(error(options), without / 8); }, for_measured_data);
}

TEST_P(EveryBackend, AWarmStartBeginsWhereItIsTold) {
  const Data data = make_data({.samples = 12});
  for_methods(
      {.features = 20, .rank = 3},
      [&](const Options& options) {
        Ensemble tracker = make(options);
        tracker.warm_start(0, oracle::product(data.truth, gaussian(3, 3, 1)));
        EXPECT_LT(oracle::distance(data.truth, tracker.estimate(0).basis()), bound(1e-14, 1e-6));
        feed(tracker, data.samples);
        const bool shrinks =
            options.method == Method::snipe_memory || options.method == Method::refit;
        EXPECT_LT(oracle::distance(data.truth, tracker.estimate(0).basis()),
                  shrinks ? 0.2 : bound(1e-12, 1e-4));
        EXPECT_THROW(tracker.warm_start(0, data.truth), std::logic_error);
      },
      {Method::snipe, Method::snipe_overlap, Method::snipe_memory, Method::grouse, Method::petrels,
       Method::refit});
}

TEST_P(EveryBackend, ForgettingFollowsASubspaceThatMoves) {
  const Matrix both = make_streams({.samples = 500, .noise = 0.01}, 2);
  const Matrix latest = make_data({.seed = 1}).truth;
  for_methods(
      {.features = 20, .rank = 3, .center = true, .forget = 0.98},
      [&](const Options& options) {
        EXPECT_LT(oracle::distance(latest, fitted(options, both).estimate(0).basis()), 0.03);
      },
      for_measured_data);
}

}  // namespace snipe::test
