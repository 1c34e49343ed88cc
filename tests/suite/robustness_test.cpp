// Bad input, and awkward input that is not bad.

#include <cstring>

#include "suite/fixture.hpp"

namespace snipe::test {

namespace {

const Options centred{.features = 20, .rank = 3, .center = true};

double fill_error(const Estimate& estimate, const Matrix& samples, const Matrix& whole) {
  Matrix filled = samples;
  estimate.impute(filled.view());
  double squares = 0;
  for (Index k = 0; k < whole.rows() * whole.cols(); ++k)
    squares += std::pow(filled.data()[k] - whole.data()[k], 2);
  return std::sqrt(squares / static_cast<double>(whole.rows() * whole.cols()));
}

}  // namespace

TEST_P(EveryBackend, RefusedSamplesChangeNothing) {
  Ensemble batch = make(plain, 2);
  Matrix streams = make_streams({}, 2);
  feed(batch, streams, 0, 8);
  const std::string before = batch.to_bytes();
  const auto refusal = [&](auto view) {
    return message_of<std::invalid_argument>([&] { batch.update(view); });
  };

  streams(119, 4) = -HUGE_VAL;
  EXPECT_EQ(refusal(BatchView<double>{streams.data(), 2, 60, 20}),
            "tracker 1, sample 59, feature 4 is infinite; mark a missing entry with NaN");
  EXPECT_EQ(refusal(BatchView<double>{streams.data(), 2, 1, 19}),
            "the samples have 19 features, but the model has 20");
  EXPECT_EQ(refusal(BatchView<double>{streams.data(), 3, 1, 20}),
            "the samples are for 3 trackers, but there are 2");
  EXPECT_EQ(refusal(BatchView<double>{nullptr, 2, 1, 20}), "the samples' pointer is null");
  const auto sparse = [&](const std::vector<Index>& offsets, const std::vector<Index>& indices) {
    return refusal(CsrView<double>{offsets, indices, std::vector<double>(indices.size(), 1)});
  };
  EXPECT_EQ(sparse({0, 1, 2}, {0, 20}), "row 1 has the index 20, but there are 20 features");
  EXPECT_EQ(sparse({0, 0, 2}, {5, 5}), "row 1 has the index 5 twice");
  EXPECT_EQ(sparse({0, 1}, {0}), "1 rows cannot be shared equally among 2 trackers");
  EXPECT_NE(sparse({0, 2, 1}, {0, 1}), "");
  EXPECT_TRUE(batch.to_bytes() == before);
}

TEST_P(EveryBackend, ARequestBeyondMemoryIsRefused) {
  EXPECT_THROW(make({.features = 100'000'000, .rank = 2000}), std::length_error);
  EXPECT_THROW(make(plain, Index{1} << 40U), std::length_error);
}

TEST_P(EveryBackend, ExtremeUnitsGiveTheSameAnswer) {
  const Matrix samples = make_data({.samples = 100, .noise = 0.02, .decay = 0.7}).samples;
  for (const Options& variant : {plain, centred}) {
    for_methods(variant, [&](const Options& options) {
      const Estimate usual = fitted(options, samples).estimate(0);
      for (const double unit : {bound(1e150, 1e15), bound(1e-150, 1e-15)}) {
        const Estimate odd =
            fitted(options, edited(samples, [&](Index, Index, double x) { return x * unit; }))
                .estimate(0);
        const bool has_units = options.method == Method::petrels;  // its start, P = 100 I
        EXPECT_LT(oracle::distance(usual.basis(), odd.basis()),
                  has_units ? 0.3 : rounding(many_steps));
        EXPECT_NEAR(odd.singular_values()[0] / unit / usual.singular_values()[0], 1,
                    has_units ? 0.5 : rounding(many_steps));
      }
    });
  }
}

TEST_P(EveryBackend, EmptyAndZeroBlocksAreCountedAndLeaveTheBasis) {
  Ensemble tracker = fitted(plain, make_data({}).samples);
  const Matrix before = tracker.estimate(0).basis();
  for (const double value : {hole, 0.0}) feed(tracker, Matrix(6, 20, value));
  EXPECT_EQ(tracker.status(0), Status::degenerate);
  EXPECT_EQ(tracker.counts(0).degenerate, 2);
  EXPECT_EQ(tracker.counts(0).samples, 72);
  EXPECT_LT(oracle::distance(before, tracker.estimate(0).basis()), 1e-14);
}

TEST_P(EveryBackend, ABlockOfTooLowARankGivesItsDirectionsAndTheOldBasisTheRest) {
  const Matrix start = make_data({.samples = 6, .observed = 1}).samples;
  const Matrix direction = gaussian(20, 1, 1);
  const Matrix block = oracle::product(gaussian(6, 1, 2), direction.view().transposed());
  Ensemble tracker = fitted(plain, start);
  const Matrix before = tracker.estimate(0).basis();
  feed(tracker, block);
  EXPECT_EQ(tracker.status(0), Status::updated);
  const Matrix after = tracker.estimate(0).basis();
  EXPECT_LT(oracle::distance(after, direction), bound(1e-12, 1e-5));
  const Matrix old_and_new = edited(Matrix(20, 4), [&](Index i, Index k, double) {
    return k < 3 ? before(i, k) : direction(i, 0);
  });
  EXPECT_LT(oracle::distance(old_and_new, after), bound(1e-12, 1e-5));
  // Of the old basis, only the direction that was nearest to the block's has moved.
  const auto cosines = oracle::svd(oracle::product(before.view().transposed(), after), 3).values;
  EXPECT_NEAR(cosines[1], 1, 1e-4);

  Ensemble with_rule = fitted({.features = 20, .rank = 3, .tau = 0.1}, start);
  feed(with_rule, block);
  EXPECT_EQ(with_rule.status(0), Status::rejected);
  EXPECT_LT(oracle::distance(before, with_rule.estimate(0).basis()), bound(1e-12, 1e-5));
}

TEST_P(EveryBackend, ASlowSignalIsLearntThoughRoundingHidesMostOfEachBlock) {
  const Matrix axes = gaussian(20, 3, 1);
  const Matrix scores = edited(Matrix(240, 3), [](Index j, Index k, double) {
    return std::sin(0.004 * static_cast<double>(j * (k + 1)) + static_cast<double>(k));
  });
  Ensemble tracker = fitted(plain, gaussian(6, 20, 2));
  const Matrix samples = oracle::product(scores, axes.view().transposed());
  feed(tracker, samples);
  EXPECT_EQ(tracker.counts(0).updated, 41);
  const Matrix last = edited(oracle::copy_of(samples.view().slice(239, 1)),
                             [](Index, Index i, double x) { return i < 5 ? hole : x; });
  EXPECT_LT(oracle::largest_difference(oracle::filled(tracker.estimate(0).basis(), last),
                                       samples.view().slice(239, 1)),
            rounding(many_steps));
}

TEST_P(EveryBackend, AnEmptyOrConstantStartIsOutgrown) {
  const Data data = make_data({.samples = 900, .noise = 0.005});
  for (const double start : {hole, 0.0}) {
    const Matrix samples =
        edited(data.samples, [&](Index j, Index, double x) { return j < 300 ? start : x; });
    for_methods(centred, [&](const Options& options) {
      const auto error = [&](const Matrix& given) {
        return oracle::distance(data.truth, fitted(options, given).estimate(0).basis());
      };
      EXPECT_LT(error(samples), 2 * error(oracle::copy_of(samples.view().slice(300, 600))));
    });
  }
}

TEST_P(EveryBackend, WithoutAnEntryThereIsNoEstimate) {
  for_methods(centred, [&](const Options& options) {
    EXPECT_EQ(make(options).status(0), Status::waiting);
    EXPECT_THROW((void)make(options).estimate(0), std::logic_error);
    EXPECT_THROW((void)fitted(options, Matrix(30, 20, hole)).estimate(0), std::logic_error);
  });
}

TEST_P(EveryBackend, FewerSamplesOrDirectionsThanTheRankGiveAWholeBasis) {
  for (const Index samples : {1, 2, 40}) {
    const Data data = make_data({.rank = 1, .samples = samples, .observed = 1});
    for_methods(plain, [&](const Options& options) {
      const Ensemble tracker = fitted(options, data.samples);
      const Matrix basis = tracker.estimate(0).basis();
      EXPECT_LT(oracle::orthonormality_error(basis), 1e-14);
      EXPECT_EQ(tracker.counts(0).observed, 20 * samples);
      EXPECT_GT(oracle::svd(oracle::product(data.truth.view().transposed(), basis), 1).values[0],
                0.9);
    });
  }
}

TEST_P(EveryBackend, FlushUsesTheSamplesThatWait) {
  const Matrix samples = make_data({.samples = 16}).samples;
  Ensemble tracker = make(plain);
  feed(tracker, samples);
  const Matrix last = oracle::filled(tracker.estimate(0).basis(), samples.view().slice(10, 6));
  tracker.flush();
  tracker.flush();
  EXPECT_EQ(tracker.counts(0).updated, 3);
  EXPECT_LT(
      oracle::distance(oracle::svd(last.view().transposed(), 3).left, tracker.estimate(0).basis()),
      bound(1e-12, 1e-4));
}

TEST_P(EveryBackend, UnseenFeaturesStayMissingAndConstantOnesConstant) {
  const Matrix samples =
      edited(make_data({.samples = 200, .noise = 0.05}).samples, [](Index, Index i, double x) {
        return i == 0 ? hole : i == 1 ? 0 * x + 7.25 : x;
      });
  for (const bool scale : {false, true}) {
    for_methods({.features = 20, .rank = 3, .center = true, .scale = scale},
                [&](const Options& options) {
                  const Estimate estimate = fitted(options, samples).estimate(0);
                  Matrix filled = samples;
                  estimate.impute(filled.view());
                  EXPECT_FALSE(estimate.observed()[0]);
                  for (Index j = 0; j < 200; ++j) {
                    ASSERT_TRUE(std::isnan(filled(j, 0)) && filled(j, 1) == 7.25 &&
                                std::isfinite(filled(j, 2)))
                        << j;
                  }
                });
  }
}

TEST_P(EveryBackend, ALateFeatureWithAnOffsetTakesNoComponent) {
  const Data data = make_data({.samples = 1200, .noise = 0.01});
  const Matrix samples = edited(data.samples, [](Index j, Index i, double x) {
    return i > 0 ? x : j < 600 ? hole : x + 1000;
  });
  for_methods(centred,
              [&](const Options& options) {
                const Estimate estimate = fitted(options, samples).estimate(0);
                EXPECT_LT(oracle::distance(data.truth, estimate.basis()), 0.1);
                EXPECT_NEAR(estimate.mean()[0], 1000, 0.1);
              },
              {Method::snipe, Method::snipe_memory, Method::refit});
}

TEST_P(EveryBackend, LargeOffsetsAndMixedUnitsCostNoAccuracy) {
  const Data data = make_data({.samples = 600, .noise = 0.01});
  const auto unit = [](Index i) { return std::pow(10, i % 7 - 3); };
  const Matrix moved =
      edited(data.samples, [&](Index, Index i, double x) { return (x + 1e6) * unit(i); });
  for_methods(
      {.features = 20, .rank = 3, .center = true, .scale = true},
      [&](const Options& options) {
        Matrix filled = moved;
        fitted(options, moved).estimate(0).impute(filled.view());
        filled = edited(filled, [&](Index, Index i, double x) { return x / unit(i) - 1e6; });
        const Estimate usual = fitted(options, data.samples).estimate(0);
        EXPECT_LT(fill_error(usual, data.samples, data.whole), 0.012);
        EXPECT_LT(fill_error(usual, filled, data.whole), 0.012);
      },
      for_measured_data);
}

TEST_P(EveryBackend, CountsGoBeyondThirtyTwoBits) {
  constexpr Index more = Index{3} << 32U;  // a whole number of windows
  const Matrix samples = make_data({.samples = 120}).samples;
  for_methods(
      {.features = 20, .rank = 3, .window = 12},
      [&](const Options& options) {
        Ensemble young = make(options);
        feed(young, samples, 0, 60);
        std::string bytes = young.to_bytes();
        const Index marker[] = {0, 60};  // no names, then the clock
        char* const clock = &bytes[bytes.find(std::string_view(
                                       reinterpret_cast<const char*>(marker), sizeof marker)) +
                                   8];
        Index fields[6];  // samples, stepped, steps, retired, trackers, observed
        std::memcpy(fields, clock, sizeof fields);
        for (const int k : {0, 1, 3, 5}) fields[k] += more;
        std::memcpy(clock, fields, sizeof fields);

        Ensemble old = Ensemble::from_bytes(resealed(bytes), {.backend = backend()});
        for (Ensemble* each : {&young, &old}) feed(*each, samples, 60);
        EXPECT_EQ(old.counts(0).samples, more + 120);
        EXPECT_EQ(old.counts(0).observed, more + young.counts(0).observed);
        EXPECT_LT(oracle::distance(old.estimate(0).basis(), young.estimate(0).basis()), 1e-14);
      },
      {Method::snipe, Method::snipe_overlap, Method::snipe_memory});
}

}  // namespace snipe::test
