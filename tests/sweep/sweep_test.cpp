// Data models, statistics and checkpoints.

#include "snipe/sweep.hpp"

#include <gtest/gtest.h>

#include <filesystem>
#include <numeric>

#include "snipe/metrics.hpp"
#include "support/data.hpp"

namespace snipe::test {

namespace {

Generated draw(const DataModel& data, Index samples = 4000) {
  return generate({.options = {.features = 40, .rank = 3}, .data = data, .samples = samples});
}

std::vector<double> entries_of_each_sample(const Matrix& samples) {
  const Matrix seen = edited(samples, [](Index, Index, double x) { return !std::isnan(x); });
  const Matrix counts = oracle::product(seen, Matrix(samples.cols(), 1, 1));
  return {counts.data(), counts.data() + counts.rows()};
}

double mean_of(const std::vector<double>& values) {
  return std::reduce(values.begin(), values.end()) / static_cast<double>(values.size());
}

const Experiment quick{.options = {.features = 10, .rank = 2},
                       .data = {.observed = 0.7, .noise = 0.1},
                       .samples = 20,
                       .trials = 101,
                       .each_trial = true};

}  // namespace

TEST(DataModel, SeesTheShareThatWasAskedFor) {
  for (const Sampling sampling : {Sampling::uniform, Sampling::fixed, Sampling::leverage}) {
    for (const double p : {0.05, 0.5}) {
      const std::vector<double> counts =
          entries_of_each_sample(draw({.observed = p, .sampling = sampling}).samples);
      EXPECT_NEAR(mean_of(counts), 40 * p, 4 * std::sqrt(40 * p / 4000));
      EXPECT_EQ(std::count(counts.begin(), counts.end(), 40 * p) == 4000,
                sampling == Sampling::fixed);
    }
  }
}

TEST(DataModel, HasTheSpectrumAndTheNoiseThatWereAskedFor) {
  const Generated stream = draw({.noise = 0.02, .decay = 0.5});
  const oracle::Svd svd = oracle::svd(stream.samples.view().transposed(), 3);
  const double expected[] = {1, 0.5, 0.25};
  for (int k = 0; k < 3; ++k) EXPECT_NEAR(svd.values[k] / std::sqrt(4000) / expected[k], 1, 0.04);
  EXPECT_NEAR(svd.values[21] / std::sqrt(4000), 0.02, 0.001);
  EXPECT_LT(oracle::distance(stream.truth, svd.left), 0.01);
  EXPECT_GT(coherence(draw({.subspace = Subspace::coherent}, 1).truth),
            2 * coherence(stream.truth));
}

TEST(DataModel, DriftsAndJumps) {
  const auto moved = [](const DataModel& data, Index samples) {
    return oracle::distance(draw(data, 1).truth, draw(data, samples).truth);
  };
  EXPECT_NEAR(moved({.drift = 1e-3}, 101), 0.1, 0.01);
  EXPECT_LT(moved({.jump = 50}, 50), 1e-14);
  EXPECT_GT(moved({.jump = 50}, 51), 0.8);
}

TEST(Sweep, StatisticsAreThoseOfTheTrials) {
  for (const Index trials : {101, 20'001}) {
    Experiment experiment = quick;
    experiment.trials = trials;
    const Outcome outcome = sweep({experiment})[0];
    std::vector<double> errors;
    for (const TrialResult& trial : outcome.each_trial) errors.push_back(trial.error);
    std::sort(errors.begin(), errors.end());
    double squares = 0;
    for (const double mean = mean_of(errors); const double error : errors)
      squares += std::pow(error - mean, 2);
    const double within = trials == 101 ? 1e-14 : 2e-3;
    EXPECT_NEAR(outcome.error.mean, mean_of(errors), 1e-13);
    EXPECT_NEAR(outcome.error.sd, std::sqrt(squares / (trials - 1)), 1e-13);
    EXPECT_NEAR(outcome.error.ci95 * std::sqrt(trials) / outcome.error.sd,
                trials == 101 ? 1.98397 : 1.96008, 1e-5);  // Student's t
    EXPECT_NEAR(outcome.error.median / errors[trials / 2], 1, within);
    EXPECT_NEAR(outcome.error.q90 / errors[(trials - 1) * 9 / 10], 1, within);
  }
}

TEST(Sweep, FailedTrialsAreCountedAndLeftOut) {
  Experiment experiment = quick;
  experiment.data.observed = 0.004;  // no entry at all, in 0.996^200 = 45% of the trials
  const Outcome outcome = sweep({experiment})[0];
  EXPECT_NEAR(outcome.failed, 45, 15);
  EXPECT_EQ(outcome.failed,
            std::count_if(outcome.each_trial.begin(), outcome.each_trial.end(),
                          [](const TrialResult& t) { return std::isnan(t.error); }));
  EXPECT_GT(outcome.error.mean, 0.5);
}

TEST(Sweep, TakesTheCallersOwnSource) {
  Experiment experiment{
      .options = {.features = 20, .rank = 3}, .samples = 60, .trials = 3, .each_trial = true};
  experiment.source = [](Index trial) {
    const Data data = make_data({.seed = static_cast<unsigned>(trial)});
    return Stream{data.truth, [data, j = 0](std::span<double> sample) mutable {
                    std::copy_n(&data.samples.view()(j++, 0), 20, sample.begin());
                  }};
  };
  const Outcome outcome = sweep({experiment})[0];
  const Data last = make_data({.seed = 2});
  EXPECT_NEAR(
      outcome.each_trial[2].error,
      oracle::distance(last.truth,
                       oracle::algorithm_one(last.samples, outcome.experiment.options).basis),
      1e-12);
}

TEST(Sweep, ComputesOnceWhatAMethodCannotTellApart) {
  std::vector<Experiment> grid(5, quick);
  for (Experiment& point : grid) point.options.method = Method::grouse;
  grid[1].options.ridge = 0.5;
  grid[2].options.step = 0.5;  // of no use to greedy steps
  grid[3].options.step_rule = StepRule::constant;
  grid[4].data.true_rank = 2;
  const std::string all = temporary_path();
  Index counted = 0;
  const std::vector<Outcome> outcomes =
      sweep(grid, {.progress = [&](Index done, Index) { counted = done; }, .checkpoint = all});
  EXPECT_EQ(counted, 5 * quick.trials);
  const std::string settings_alone = temporary_path();
  for (Experiment& point : grid) point.trials = 1;
  sweep(grid, {.checkpoint = settings_alone});
  EXPECT_EQ((std::filesystem::file_size(all) - std::filesystem::file_size(settings_alone)) /
                (16 * (quick.trials - 1)),
            2);
  for (Experiment& point : grid) point.trials = quick.trials;
  for (const int k : {1, 2, 3, 4}) {
    EXPECT_EQ(outcomes[k].error.mean, sweep({grid[k]})[0].error.mean);
    EXPECT_EQ(outcomes[k].experiment.options.step, grid[k].options.step);
  }
}

TEST(Sweep, ACheckpointGrowsToMoreTrials) {
  const std::string path = temporary_path();
  std::vector<Experiment> grid{quick, quick};
  grid[1].options.rank = 3;
  std::vector<std::uintmax_t> sizes;
  for (const Index trials : {30, 101, 7, 101}) {
    for (Experiment& point : grid) point.trials = trials;
    const std::vector<Outcome> resumed = sweep(grid, {.checkpoint = path});
    const std::vector<Outcome> fresh = sweep(grid);
    for (const int k : {0, 1}) {
      EXPECT_EQ(resumed[k].error.sd, fresh[k].error.sd);
      EXPECT_EQ(resumed[k].each_trial.back().error, fresh[k].each_trial.back().error);
    }
    sizes.push_back(std::filesystem::file_size(path));
  }
  EXPECT_EQ(sizes[1] - sizes[0], 2 * (20 + 16 * 71));  // just the new trials
  EXPECT_EQ(sizes[3], sizes[1]);
}

TEST(Sweep, ResumesFromACheckpointCutAnywhere) {
  const std::string path = temporary_path();
  std::vector<Experiment> grid{quick, quick};
  grid[1].options.method = Method::grouse;
  const std::vector<Outcome> unbroken = sweep(grid, {.checkpoint = path});
  const auto size = std::filesystem::file_size(path);
  for (std::uintmax_t cut = 0; cut <= size; cut += 97) {
    std::filesystem::resize_file(path, cut);
    const std::vector<Outcome> resumed = sweep(grid, {.checkpoint = path});
    for (const int k : {0, 1}) EXPECT_EQ(resumed[k].error.mean, unbroken[k].error.mean) << cut;
    ASSERT_EQ(std::filesystem::file_size(path), size);
  }
  grid[1].samples = 21;
  EXPECT_NE(message_of<std::runtime_error>([&] {
              sweep(grid, {.checkpoint = path});
            }).find("samples=20 where this sweep has samples=21"),
            std::string::npos);
}

}  // namespace snipe::test
