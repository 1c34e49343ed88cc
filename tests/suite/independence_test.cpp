// Trackers of a batch that go their own ways, and shards that come together.

#include "suite/fixture.hpp"

namespace snipe::test {

namespace {

constexpr Index crowd_size = 5;
constexpr Index stream_length = 40;
const Options with_mean{.features = 20, .rank = 3, .center = true};

/// The next counts[t] rows of each stream, dense and padded with what would be refused.
Matrix padded(const Matrix& streams, const std::vector<Index>& done,
              const std::vector<Index>& counts) {
  return edited(Matrix(crowd_size * stream_length, 20), [&](Index row, Index i, double) {
    const Index t = row / stream_length;
    return row % stream_length < counts[t] ? streams(row + done[t], i) : HUGE_VAL;
  });
}

void feed_sparse(Ensemble& batch, const Matrix& rows, const std::vector<Index>& counts) {
  std::vector<Index> offsets{0};
  std::vector<Index> indices;
  std::vector<double> values;
  for (Index row = 0; row < rows.rows(); ++row) {
    if (row % stream_length >= counts[row / stream_length]) continue;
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
  const Matrix streams = make_streams({.samples = stream_length, .noise = 0.1}, crowd_size);
  const std::vector<std::vector<Index>> calls{
      {4, 4, 4, 4, 4}, {9, 0, 1, 20, 0}, {3, 0, 17, 0, 12}, {2, 2, 2, 2, 2}, {22, 0, 1, 0, 0}};
  for_methods(with_mean, [&](const Options& options) {
    Ensemble batch = make(options, crowd_size);
    std::vector<Index> done(crowd_size, 0);
    for (std::size_t call = 0; call < calls.size(); ++call) {
      const std::vector<Index>& counts = calls[call];
      const Matrix rows = padded(streams, done, counts);
      if (call % 2 == 1) feed_sparse(batch, rows, counts);
      if (call % 2 == 0)
        batch.update(BatchView<double>{.data = rows.data(),
                                       .trackers = crowd_size,
                                       .samples = stream_length,
                                       .features = 20,
                                       .counts = counts});
      for (Index t = 0; t < crowd_size; ++t) done[t] += counts[t];
      if (call == 2) batch = Ensemble::from_bytes(batch.to_bytes(), {.backend = backend()});
    }
    batch.flush();
    for (Index t = 0; t < crowd_size; ++t) {
      const Ensemble alone =
          fitted(options, oracle::copy_of(streams.view().slice(t * stream_length, done[t])));
      EXPECT_EQ(batch.counts(t).samples, done[t]);
      EXPECT_EQ(batch.counts(t).observed, alone.counts(0).observed);
      EXPECT_LE(oracle::largest_difference(alone.estimate(0).basis(), batch.estimate(t).basis()),
                backend() == Backend::cuda ? bound(1e-9, 1e-3) : 0);
    }
  });
}

TEST_P(EveryBackend, ABadCountOrValueLeavesTrackersOutOfStepAsTheyWere) {
  Matrix streams = make_streams({.samples = stream_length}, crowd_size);
  Ensemble batch = make(with_mean, crowd_size);
  const auto update = [&](const std::vector<Index>& counts) {
    return message_of<std::invalid_argument>([&] {
      batch.update(BatchView<double>{.data = streams.data(),
                                     .trackers = crowd_size,
                                     .samples = stream_length,
                                     .features = 20,
                                     .counts = counts});
    });
  };
  ASSERT_EQ(update({1, 2, 3, 4, 5}), "");
  const std::string before = batch.to_bytes();
  streams(3 * stream_length + 7, 2) = HUGE_VAL;
  EXPECT_EQ(update({1, 2}), "there are 2 counts for 5 trackers");
  EXPECT_EQ(update({1, -1, 0, 0, 0}), "the count of tracker 1 is -1, which is negative");
  EXPECT_EQ(update({1, 41, 0, 0, 0}), "the count of tracker 1 is 41, but there are 40 samples");
  EXPECT_TRUE(update({9, 9, 0, 8, 0}).starts_with("tracker 3, sample 7, feature 2 is infinite"));
  EXPECT_THROW(feed(batch, streams), std::invalid_argument);
  EXPECT_TRUE(batch.to_bytes() == before);
}

TEST_P(EveryBackend, ScoresAndFillsOfAllTrackersAreLeastSquares) {
  const Matrix streams = make_streams({.samples = stream_length, .noise = 0.1}, crowd_size);
  const std::vector<Index> counts{40, 0, 30, 40, 18};
  BatchView<double> view{.data = streams.data(),
                         .trackers = crowd_size,
                         .samples = stream_length,
                         .features = 20,
                         .counts = counts};
  Ensemble batch = make(plain, crowd_size);
  batch.update(view);
  view.counts = {};
  Matrix scores(crowd_size * stream_length, 3);
  Matrix filled(crowd_size * stream_length, 20);
  batch.transform(view, scores.data());
  batch.impute(view, filled.data());
  for (const Index t : {0, 2, 4}) {
    const Matrix basis = batch.estimate(t).basis();
    const oracle::View rows = streams.view().slice(t * stream_length, stream_length);
    EXPECT_LT(oracle::largest_difference(filled.view().slice(t * stream_length, stream_length),
                                         oracle::filled(basis, rows)),
              1e-11);
    EXPECT_LT(oracle::largest_difference(scores.view().slice(t * stream_length, 1).transposed(),
                                         oracle::weights(basis, rows.slice(0, 1))),
              1e-11);
  }
  EXPECT_TRUE(std::isnan(scores(stream_length, 0)));
  for (Index i = 0; i < 20; ++i)
    EXPECT_EQ(std::isnan(filled(stream_length, i)), std::isnan(streams(stream_length, i)));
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
