// How far to trust a model: its rank, the deviations of its fills, and its anomaly scores.

#include <gtest/gtest.h>

#include "snipe/snipe.hpp"
#include "support/data.hpp"

namespace snipe::test {

namespace {

Options measured(Index features, Index rank, Method method = Method::refit) {
  return {.features = features, .rank = rank, .method = method, .center = true};
}

Estimate fit(const Options& options, const Matrix& samples) {
  Tracker<double> tracker(options);
  tracker.update(samples);
  tracker.flush();
  return tracker.estimate();
}

}  // namespace

TEST(Validation, FindsTheTrueRank) {
  for (const Index rank : {1, 4, 7}) {
    const Validation found =
        validate(make_data({30, rank, 600, 0.5, 0.03}).samples, measured(30, 0));
    EXPECT_EQ(found.rank, rank);
    EXPECT_NEAR(found.column_mean_error, std::hypot(0.03, std::sqrt(rank / 30.0)), 0.04);
    EXPECT_LT(found.error, 0.06);
  }
}

TEST(Validation, DoesNotFlatterPureNoise) {
  const Validation found = validate(gaussian(400, 10, 0), measured(10, 0));
  EXPECT_EQ(found.rank, 1);
  EXPECT_GT(found.error, 0.99 * found.column_mean_error);
}

TEST(Deviations, CoverNineteenInTwentyTrueValues) {
  const Data data = make_data({30, 4, 2000, 0.5, 0.05});
  for (const Method method : {Method::refit, Method::snipe_memory}) {
    Matrix filled = data.samples;
    Matrix deviations = filled;
    fit(measured(30, 4, method), data.samples).impute(filled.view(), deviations);
    double holes = 0;
    double covered = 0;
    for (Index k = 0; k < Index{2000} * 30; ++k) {
      if (!std::isnan(data.samples.data()[k])) continue;
      ++holes;
      covered +=
          std::abs(filled.data()[k] - data.whole.data()[k]) < 1.96 * deviations.data()[k] ? 1 : 0;
    }
    EXPECT_NEAR(covered / holes, 0.95, 0.02);
  }
}

TEST(Anomalies, AreStandardNormalHoweverManyEntriesThereAre) {
  const Estimate estimate = fit(measured(40, 3), make_data({40, 3, 3000, 0.7, 0.05}).samples);
  for (const double observed : {0.3, 0.9}) {
    Matrix samples = make_data({40, 3, 3000, observed, 0.05}).samples;
    samples(0, 0) = samples(0, 1) = 2;
    std::vector<double> scores(3000);
    estimate.transform(samples, {.anomalies = scores});
    const MatrixView<const double> usual{scores.data() + 1, 2999, 1};
    EXPECT_GT(scores[0], 10);
    EXPECT_NEAR(oracle::product(Matrix(1, 2999, 1.0 / 2999), usual)(0, 0), 0, 0.1);
    EXPECT_NEAR(oracle::product(usual.transposed(), usual)(0, 0) / 2999, 1, 0.1);
  }
}

}  // namespace snipe::test
