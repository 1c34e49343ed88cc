// A sweep's trials, against trackers that are fed the same data by hand.

#include "common/random.hpp"
#include "snipe/sweep.hpp"
#include "suite/fixture.hpp"

namespace snipe::test {

namespace {

/// The error of a tracker that has had the first `count` samples of a trial.
double error_by_hand(const Experiment& experiment, Index trial, Index count, bool flushes) {
  const Generated stream = generate(experiment, trial);
  Options options = experiment.options;
  options.seed = portable::tracker_seed(options.seed, trial);
  Ensemble tracker({options, Precision::float64, 1, {.backend = Backend::eigen}});
  feed(tracker, stream.samples, 0, count);
  if (flushes) tracker.flush();
  return oracle::distance(stream.truth, tracker.estimate(0).basis());
}

}  // namespace

TEST_P(EveryBackend, ASweepsTrialIsATrackerOnTheGeneratedData) {
  const DataModel models[] = {
      {.observed = 0.6},
      {.observed = 0.12, .noise = 0.01},
      {.observed = 0.8, .noise = 0.01, .decay = 0.4, .true_rank = 4},
      {.observed = 0.7, .subspace = Subspace::coherent, .sampling = Sampling::fixed, .decay = 0.8},
      {.observed = 0.7, .drift = 0.001, .jump = 33}};
  for (const DataModel& data : models) {
    const Index features = data.observed < 0.5 ? 160 : 20;
    for_methods({.features = features, .rank = 2, .seed = 7}, [&](Options options) {
      // On blocks too short to determine a model, EM does not converge, and magnifies rounding.
      const bool sketches = options.method == Method::sketch;
      if (sketches) options.block = 0;
      const Experiment experiment{.options = options,
                                  .data = data,
                                  .samples = sketches ? 150 : 50,
                                  .trials = 9,
                                  .each_trial = true,
                                  .precision = precision()};
      const Outcome outcome = sweep({experiment}, {{.backend = backend(), .chunk = 4}})[0];
      double sum = 0;
      for (const TrialResult& trial : outcome.each_trial) sum += trial.error;
      EXPECT_NEAR(outcome.error.mean, sum / 9, 1e-14);
      // On clean data EM ends at its floor of noise, which is no finer in double.
      const double tolerance = std::max(rounding(many_steps), sketches ? 1e-9 : 0);
      for (const Index trial : {0, 8}) {
        EXPECT_NEAR(outcome.each_trial[trial].error,
                    error_by_hand(experiment, trial, experiment.samples, true), tolerance)
            << "model " << &data - models;
      }
    });
  }
}

TEST_P(EveryBackend, ASketchsCurveAndReachCountTheSamplesThatWait) {
  const auto test = [&](Options options) {
    options.block = 64;
    Experiment experiment{.options = options,
                          .data = {.observed = 0.9, .noise = 0.02},
                          .samples = 100,
                          .precision = precision()};
    const SweepControl control{{.backend = backend()}};
    const double unwatched = sweep({experiment}, control)[0].error.mean;
    experiment.reach = {1.001 * error_by_hand(experiment, 0, 40, false)};
    experiment.curve_points = 5;
    const Outcome outcome = sweep({experiment}, control)[0];
    EXPECT_EQ(outcome.error.mean, unwatched);
    for (Index k = 0; k < 5; ++k) {
      EXPECT_NEAR(outcome.curve[k].mean, error_by_hand(experiment, 0, 20 * (k + 1), false),
                  bound(1e-9, 1e-4));
    }
    ASSERT_LE(outcome.reach[0].mean, 40);
    EXPECT_LT(error_by_hand(experiment, 0, std::lround(outcome.reach[0].mean), false),
              experiment.reach[0]);
  };
  for_methods({.features = 12, .rank = 2, .center = true}, test, {Method::sketch});
}

TEST_P(EveryBackend, AnEstimateOfHigherRankIsJudgedByWhatItMissesOfTheTruth) {
  const Experiment experiment{.options = plain,
                              .data = {.observed = 0.8, .noise = 0.05, .true_rank = 2},
                              .samples = 30,
                              .precision = precision()};
  const Generated stream = generate(experiment);
  EXPECT_NEAR(sweep({experiment}, {{.backend = backend()}})[0].error.mean,
              oracle::distance(fitted(plain, stream.samples).estimate(0).basis(), stream.truth),
              rounding(many_steps));
}

TEST_P(EveryBackend, ReachIsTheFirstPointOfTheCurveBelowTheTolerance) {
  const Experiment experiment{.options = {.features = 20, .rank = 2},
                              .data = {.observed = 0.7, .sampling = Sampling::leverage},
                              .samples = 200,
                              .reach = {1e-2, 1e-30},
                              .curve_points = 50,
                              .precision = precision()};
  const Outcome outcome = sweep({experiment}, {{.backend = backend()}})[0];
  const auto below = std::find_if(outcome.curve.begin(), outcome.curve.end(),
                                  [](const Summary& point) { return point.mean < 1e-2; });
  ASSERT_NE(below, outcome.curve.end());
  EXPECT_EQ(outcome.reach[0].mean, outcome.curve_samples[below - outcome.curve.begin()]);
  EXPECT_EQ(outcome.reach[1].trials, 0);
  EXPECT_EQ(outcome.curve.back().mean, outcome.error.mean);
}

}  // namespace snipe::test
