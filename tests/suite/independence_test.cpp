// Trackers of a batch that go their own ways, and shards that come together.

#include "suite/fixture.hpp"

namespace snipe::test {

namespace {

constexpr Index trackers = 5;
constexpr Index length = 40;
const Options with_mean{.features = 20, .rank = 3, .center = true};

/// The next counts[t] rows of each stream, dense and padded with what would be refused.
Matrix padded(const Matrix& streams, const std::vector<Index>& done,
              const std::vector<Index>& counts) {
  return edited(Matrix(trackers * length, 20), [&](Index row, Index i, double) {
    const Index t = row / length;
    return row % length < counts[t] ? streams(row + done[t], i) : HUGE_VAL;
  });
}

void feed_sparse(Ensemble& batch, const Matrix& rows, const std::vector<Index>& counts) {
  std::vector<Index> offsets{0};
  std::vector<Index> indices;
  std::vector<double> values;
  for (Index row = 0; row < rows.rows(); ++row) {
    if (row % length >= counts[row / length]) continue;
    for (Index i = 19; i >= 0; --i) {
      indices.push_back(i);
      values.push_back(rows(row, i));
    }
    offsets.push_back(std::ssize(values));
  }
  batch.update(CsrView<double>{offsets, indices, values, counts});
}

}  // namespace

TEST_P(EveryBackend, EachTrackerTakesItsOwnNumberOfSamples) {
  const Matrix streams = make_streams({.samples = length, .noise = 0.1}, trackers);
  const std::vector<std::vector<Index>> calls{
      {4, 4, 4, 4, 4}, {9, 0, 1, 20, 0}, {3, 0, 17, 0, 12}, {2, 2, 2, 2, 2}, {22, 0, 1, 0, 0}};
  for_methods(with_mean, [&](const Options& options) {
    Ensemble batch = make(options, trackers);
    std::vector<Index> done(trackers, 0);
    for (std::size_t call = 0; call < calls.size(); ++call) {
      const std::vector<Index>& counts = calls[call];
      const Matrix rows = padded(streams, done, counts);
      if (call % 2 == 1) feed_sparse(batch, rows, counts);
      if (call % 2 == 0)
        batch.update(BatchView<double>{.data = rows.data(),
                                       .trackers = trackers,
                                       .samples = length,
                                       .features = 20,
                                       .counts = counts});
      for (Index t = 0; t < trackers; ++t) done[t] += counts[t];
      if (call == 2) batch = Ensemble::from_bytes(batch.to_bytes(), {.backend = backend()});
    }
    batch.flush();
    for (Index t = 0; t < trackers; ++t) {
      const Ensemble alone =
          fitted(options, oracle::copy_of(streams.view().slice(t * length, done[t])));
      EXPECT_EQ(batch.counts(t).samples, done[t]);
      EXPECT_EQ(batch.counts(t).observed, alone.counts(0).observed);
      EXPECT_LE(oracle::largest_difference(alone.estimate(0).basis(), batch.estimate(t).basis()),
                backend() == Backend::cuda ? bound(1e-9, 1e-3) : 0);
    }
  });
}

TEST_P(EveryBackend, ABadCountOrValueLeavesTrackersOutOfStepAsTheyWere) {
  Matrix streams = make_streams({.samples = length}, trackers);
  Ensemble batch = make(with_mean, trackers);
  const auto update = [&](const std::vector<Index>& counts) {
    return message_of<std::invalid_argument>([&] {
      batch.update(BatchView<double>{.data = streams.data(),
                                     .trackers = trackers,
                                     .samples = length,
                                     .features = 20,
                                     .counts = counts});
    });
  };
  ASSERT_EQ(update({1, 2, 3, 4, 5}), "");
  const std::string before = batch.to_bytes();
  streams(3 * length + 7, 2) = HUGE_VAL;
  EXPECT_EQ(update({1, 2}), "there are 2 counts for 5 trackers");
  EXPECT_EQ(update({1, -1, 0, 0, 0}), "the count of tracker 1 is -1, which is negative");
  EXPECT_EQ(update({1, 41, 0, 0, 0}), "the count of tracker 1 is 41, but there are 40 samples");
  EXPECT_TRUE(update({9, 9, 0, 8, 0}).starts_with("tracker 3, sample 7, feature 2 is infinite"));
  EXPECT_THROW(feed(batch, streams), std::invalid_argument);
  EXPECT_TRUE(batch.to_bytes() == before);
}

TEST_P(EveryBackend, ScoresAndFillsOfAllTrackersAreLeastSquares) {
  const Matrix streams = make_streams({.samples = length, .noise = 0.1}, trackers);
  const std::vector<Index> counts{40, 0, 30, 40, 18};
  BatchView<double> view{.data = streams.data(),
                         .trackers = trackers,
                         .samples = length,
                         .features = 20,
                         .counts = counts};
  Ensemble batch = make(plain, trackers);
  batch.update(view);
  view.counts = {};
  Matrix scores(trackers * length, 3);
  Matrix filled(trackers * length, 20);
  batch.transform(view, scores.data());
  batch.impute(view, filled.data());
  for (const Index t : {0, 2, 4}) {
    const Matrix basis = batch.estimate(t).basis();
    const oracle::View rows = streams.view().slice(t * length, length);
    EXPECT_LT(oracle::largest_difference(filled.view().slice(t * length, length),
                                         oracle::filled(basis, rows)),
              1e-11);
    EXPECT_LT(oracle::largest_difference(scores.view().slice(t * length, 1).transposed(),
                                         oracle::weights(basis, rows.slice(0, 1))),
              1e-11);
  }
  EXPECT_TRUE(std::isnan(scores(length, 0)));
  for (Index i = 0; i < 20; ++i)
    EXPECT_EQ(std::isnan(filled(length, i)), std::isnan(streams(length, i)));
}

TEST_P(EveryBackend, MergedSketchesAreThePcaOfAllRowsAndGoOn) {
  const Matrix table =
      edited(make_data({.samples = 90, .observed = 1, .noise = 0.1}).whole,
             [](Index j, Index i, double x) { return j < 30 ? x + 100 + i % 3 : 100 + 3 * x; });
  const Matrix means = oracle::product(Matrix(1, 90, 1.0 / 90), table);
  const oracle::Svd svd = oracle::svd(
      edited(table, [&](Index, Index i, double x) { return x - means(0, i); }).view().transposed(),
      3);
  const auto rows = [&](Index first, Index count) {
    return oracle::copy_of(table.view().slice(first, count));
  };
  for_methods(with_mean,
              [&](const Options& options) {
                Ensemble first = make(options);
                Ensemble second = make(options);
                feed(first, rows(0, 30));
                feed(second, rows(30, 41));
                first.merge(second);
                feed(first, rows(71, 19));
                const Estimate estimate = first.estimate(0);
                EXPECT_EQ(first.counts(0).samples, 90);
                EXPECT_LT(oracle::distance(svd.left, estimate.basis()), bound(1e-11, 1e-4));
                EXPECT_LT(oracle::largest_difference(means, as_row(estimate.mean())),
                          bound(1e-12, 1e-4));
                EXPECT_NEAR(estimate.singular_values()[2] / svd.values[2], 1, bound(1e-12, 1e-4));
              },
              {Method::sketch});
}

}  // namespace snipe::test
