// What an estimate reports.

#include "suite/fixture.hpp"

namespace snipe::test {

TEST_P(EveryBackend, VariancesAndMeanAreThoseOfTheWholeTable) {
  constexpr Index samples = 2000;
  const Data data = make_data({.samples = samples, .noise = 0.05, .decay = 0.6});
  const Matrix mean = oracle::product(Matrix(1, samples, 1.0 / samples), data.whole);
  const oracle::Svd pca =
      oracle::svd(edited(data.whole, [&](Index, Index i, double x) { return x - mean(0, i); })
                      .view()
                      .transposed(),
                  3);
  double total = 0;
  for (const double sigma : pca.values) total += sigma * sigma;
  const Matrix shifted =
      edited(data.samples, [](Index, Index i, double x) { return x + static_cast<double>(i); });
  for_methods(
      {.features = 20, .rank = 3, .center = true},
      [&](const Options& options) {
        const Estimate estimate = fitted(options, shifted).estimate(0);
        for (Index k = 0; k < 3; ++k) {
          const double squares = pca.values[k] * pca.values[k];
          EXPECT_NEAR(estimate.singular_values()[k] / pca.values[k], 1, 0.03);
          EXPECT_NEAR(estimate.explained_variance()[k] * samples / squares, 1, 0.06);
          EXPECT_NEAR(estimate.explained_variance_ratio()[k], squares / total, 0.02);
          double largest = 0;
          for (Index i = 0; i < 20; ++i)
            largest = std::abs(estimate.basis()(i, k)) > std::abs(largest) ? estimate.basis()(i, k)
                                                                           : largest;
          EXPECT_GT(largest, 0);
          EXPECT_GT(std::abs(oracle::product(pca.left.view().transposed(), estimate.basis())(k, k)),
                    0.995);
        }
        for (Index i = 0; i < 20; ++i) EXPECT_NEAR(estimate.mean()[i], mean(0, i) + i, 0.02);
        EXPECT_NEAR(std::sqrt(estimate.noise_variance()), 0.05, 0.005);
      },
      for_measured_data);
}

TEST_P(EveryBackend, ReadingAllTrackersGivesEachOnesEstimate) {
  Ensemble batch = make({.features = 20, .rank = 3, .center = true}, 3);
  feed(batch, edited(make_streams({.noise = 0.05}, 3),
                     [](Index j, Index, double x) { return j < 60 ? hole : x; }));
  std::vector<double> values(240);
  std::vector<float> singles(240);
  Status statuses[3];
  if (precision() == Precision::float64) {
    batch.read({values.data(), &values[180], statuses}, false);
  } else {
    batch.read({singles.data(), &singles[180], statuses}, false);
    values.assign(singles.begin(), singles.end());
  }
  EXPECT_TRUE(std::isnan(values[0]) && std::isnan(values[180]));
  EXPECT_TRUE(statuses[0] == Status::degenerate && statuses[2] == Status::updated);
  const Estimate last = batch.estimate(2);
  EXPECT_LE(oracle::largest_difference({&values[120], 20, 3}, last.basis()), bound(0, 1e-7));
  EXPECT_LE(oracle::largest_difference({&values[220], 1, 20}, as_row(last.mean())), bound(0, 1e-7));
}

TEST_P(EveryBackend, ScoresResidualsAndFillsAreLeastSquares) {
  const Matrix samples = make_data({.observed = 0.3, .noise = 0.1}).samples;
  const Estimate estimate = fitted({.features = 20, .rank = 3, .ridge = 0.01}, samples).estimate(0);
  Matrix scores(60, 3);
  std::vector<double> residuals(60);
  estimate.transform(samples, {scores, residuals});
  for (Index j = 0; j < 60; ++j) {
    const Matrix w = oracle::weights(estimate.basis(), samples.view().slice(j, 1), 0.01);
    const Matrix fit = oracle::product(estimate.basis(), w);
    double squares = 0;
    for (Index i = 0; i < 20; ++i)
      squares += std::isnan(samples(j, i)) ? 0 : std::pow(samples(j, i) - fit(i, 0), 2);
    EXPECT_LT(oracle::largest_difference(scores.view().slice(j, 1).transposed(), w), 1e-11);
    EXPECT_NEAR(residuals[j], std::sqrt(squares), 1e-11);
  }
  Matrix filled = samples;
  estimate.impute(filled.view());
  EXPECT_LT(oracle::largest_difference(filled, oracle::filled(estimate.basis(), samples, 0.01)),
            1e-11);
}

}  // namespace snipe::test
