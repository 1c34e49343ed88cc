// The claims and the table of the paper.

#include <gtest/gtest.h>

#include "snipe/snipe.hpp"
#include "support/data.hpp"

namespace snipe::test {

namespace {

Outcome run(Options options, const DataModel& data, Index samples, Index trials) {
  options.features = 100;
  options.rank = 5;
  return sweep({{.options = options,
                 .data = data,
                 .samples = samples,
                 .trials = trials,
                 .reach = {1e-3, 1e-7}}})[0];
}

}  // namespace

TEST(Paper, TableOne) {
  const struct {
    Method method;
    double observed;
    double samples[2];
    double within;
  } cells[] = {{Method::snipe, 0.30, {537.4, 1236.4}, 0.08},
               {Method::snipe, 0.60, {171.4, 391.4}, 0.08},
               {Method::grouse, 0.30, {294.9, 646.1}, 0.08},
               {Method::grouse, 0.75, {105.1, 213.5}, 0.08},
               {Method::snipe_overlap, 0.45, {131.8, 296.4}, 0.08},
               {Method::snipe_overlap, 0.75, {44.2, 91.8}, 0.08},
               {Method::petrels, 0.30, {421.8, 1100.5}, 0.12},
               {Method::petrels, 0.60, {181.8, 671.4}, 0.12}};
  for (const auto& [method, observed, samples, within] : cells) {
    const Outcome outcome =
        run({.method = method}, {observed}, static_cast<Index>(1.4 * samples[1]), 32);
    for (const int k : {0, 1}) {
      EXPECT_EQ(outcome.reach[k].trials, 32);
      EXPECT_NEAR(outcome.reach[k].mean / samples[k], 1, within) << samples[k];
    }
  }
}

TEST(Paper, RefitNeedsAThirdOfTheBestMethodsSamples) {
  for (const auto& [observed, best] : {std::pair{0.15, 1852.4}, {0.30, 646.1}, {0.60, 155.6}}) {
    const Outcome outcome =
        run({.method = Method::refit}, {observed}, static_cast<Index>(best), 16);
    EXPECT_EQ(outcome.reach[1].trials, 16);
    EXPECT_LT(outcome.reach[1].mean, best / 3);
  }
}

// The objective ‖(I - ŜŜᵀ) x‖² + λ ‖x on the holes‖² is convex, so its minimum is where its
// gradient vanishes on the holes. The next basis must be that of the block so filled.
TEST(Paper, TheFilledBlockMinimisesTheLeastChangeObjective) {
  for (const double ridge : {0.0, 0.3}) {
    const Matrix samples = make_data({.samples = 12, .observed = 0.5, .noise = 0.1}).samples;
    Tracker<double> tracker({.features = 20, .rank = 3, .ridge = ridge});
    tracker.update(samples.view().slice(0, 6));
    const Matrix basis = tracker.basis();
    Matrix block = oracle::copy_of(samples.view().slice(6, 6));
    tracker.impute(block);
    const Matrix inside = oracle::product(oracle::product(block, basis), basis.view().transposed());
    const Matrix gradient = edited(block, [&](Index j, Index i, double x) {
      return std::isnan(samples(6 + j, i)) ? x - inside(j, i) + ridge * x : 0;
    });
    EXPECT_LT(oracle::largest_difference(gradient, Matrix(6, 20)), 1e-13);
    tracker.update(samples.view().slice(6, 6));
    EXPECT_LT(oracle::distance(oracle::svd(block.view().transposed(), 3).left, tracker.basis()),
              1e-13);
  }
}

TEST(Paper, NearTheTruthTheErrorContractsAtLeastAsFastAsTheTheoremSays) {
  constexpr unsigned trials = 100;
  for (const double observed : {0.2, 0.6}) {
    double mean_ratio = 0;
    for (unsigned seed = 0; seed < trials; ++seed) {
      const Data data = make_data(
          {.features = 100, .rank = 5, .samples = 10, .observed = observed, .seed = seed});
      const Matrix near = edited(gaussian(100, 5, 1000 + seed), [&](Index i, Index k, double x) {
        return data.truth(i, k) + 1e-6 * x;
      });
      Tracker<double> tracker({.features = 100, .rank = 5});
      tracker.warm_start(near);
      tracker.update(data.samples);
      mean_ratio += oracle::distance(data.truth, tracker.basis()) /
                    oracle::distance(data.truth, near) / trials;
    }
    EXPECT_LT(mean_ratio, 1 - observed / 32);
  }
}

TEST(Paper, ALargerFirstBlockOrAWarmUpStartsCloser) {
  double former = 1;
  for (const Index size : {10, 40, 160}) {
    const Summary error = run({.first_block = size}, {0.3}, size, 16).error;
    EXPECT_LT(error.mean + 2 * error.ci95, former);
    former = error.mean;
  }
  EXPECT_LT(run({.warmup = 2000}, {0.3}, 2000, 16).error.mean, former);
}

TEST(Paper, ACoherentSubspaceIsHarder) {
  EXPECT_LT(run({}, {.observed = 0.15}, 2500, 16).error.median, 1e-3);
  EXPECT_GT(run({}, {.observed = 0.15, .subspace = Subspace::coherent}, 2500, 16).error.median,
            0.1);
}

}  // namespace snipe::test
