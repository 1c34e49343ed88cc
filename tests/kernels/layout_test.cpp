// The layouts of the CPU agree bit for bit, on shapes that reach each size of tile.

#include <gtest/gtest.h>

#include <random>

#include "backends/cpu_engine.hpp"
#include "backends/simd/instruction_sets.hpp"
#include "backends/simd/layout_choice.hpp"
#include "core/options.hpp"
#include "support/data.hpp"

namespace snipe::test {

namespace {

template <class Numbers>
void expect_alike_in_each_layout(const Options& options, Index trackers, Numbers numbers) {
  for (const InstructionSet& set : usable_instruction_sets()) {
    const auto kernels = [&](Precision precision, Layout layout) {
      return set.entry_points(precision, layout);
    };
    for (const Precision precision : {Precision::float64, Precision::float32}) {
      const Task task{resolve(options), precision, trackers, {.threads = 1}};
      const std::vector<double> alone = numbers(task, kernels(precision, Layout::alone));
      EXPECT_EQ(alone, numbers(task, kernels(precision, Layout::packed)));
    }
  }
}

}  // namespace

TEST(Layouts, GiveTheSameTrials) {
  std::mt19937 random(0);
  for (Index rank = 1; rank <= 21; rank += 1 + rank / 13) {
    const Options options{.features = 3 * rank + static_cast<Index>(random() % 90), .rank = rank};
    Trials trials{};
    trials.data = {.observed = 0.1 + 0.1 * static_cast<double>(random() % 10),
                   .noise = rank % 3 == 0 ? 0 : 0.01};
    trials.samples = 25 * rank;
    trials.record_size = record_reach;
    SCOPED_TRACE(rank);
    expect_alike_in_each_layout(options, 5, [&](const Task& task, const EntryPoints& kernels) {
      std::vector<double> records(5 * trials.record_size);
      make_cpu_runner(task, trials, kernels)->run(3, 5, records.data());
      return records;
    });
  }
}

TEST(Layouts, GiveTheSameStatesOnUnlikeStreams) {
  constexpr Index trackers = 7;
  constexpr Index length = 400;
  const Options variants[] = {
      {.features = 20, .rank = 3},
      {.features = 150, .rank = 2},
      {.features = 45, .rank = 14},
      {.features = 20, .rank = 3, .sigma_min = 0.5, .center = true, .scale = true},
      {.features = 20, .rank = 3, .center = true, .forget = 0.99, .warmup = 30},
      {.features = 20, .rank = 3, .method = Method::snipe_overlap, .first_block = 19},
      {.features = 20, .rank = 3, .method = Method::snipe_memory, .center = true},
      {.features = 20, .rank = 3, .method = Method::refit, .center = true},
      {.features = 70, .rank = 10, .method = Method::refit, .window = 100},
      {.features = 45, .rank = 13, .method = Method::refit, .window = 60},
      {.features = 45, .rank = 10, .method = Method::snipe_memory},
      {.features = 30, .rank = 2, .method = Method::snipe_memory, .block = 2},
      {.features = 20, .rank = 1, .block = 1},
      {.features = 80, .rank = 34, .method = Method::grouse},
      {.features = 20, .rank = 5, .method = Method::grouse, .scale = true},
      {.features = 21, .rank = 5, .method = Method::petrels},
      {.features = 45, .rank = 11, .method = Method::petrels, .center = true},
      {.features = 20, .rank = 3, .method = Method::power, .block = 30}};
  for (const Options& options : variants) {
    SCOPED_TRACE(&options - variants);
    // Clean, noisy, with an outage, with a wild cell, and changing units.
    const Matrix streams = edited(make_streams({options.features, options.rank, length}, trackers),
                                  [](Index row, Index i, double x) {
                                    const Index j = row % length;
                                    const double noise =
                                        std::sin(static_cast<double>(row * (i + 1)));
                                    const double kinds[] = {x,
                                                            x + 0.01 * noise,
                                                            x + noise,
                                                            j / 100 == 2 ? hole : x,
                                                            j == 300 && i == 0 ? 1e6 : x,
                                                            j < 200 ? x : 1e-9 * x,
                                                            0 * x};
                                    return kinds[row / length];
                                  });
    const Samples samples{streams.data(),   Precision::float64,
                          length,           length * options.features,
                          options.features, 1,
                          nullptr,          nullptr};
    expect_alike_in_each_layout(
        options, trackers, [&](const Task& task, const EntryPoints& kernels) {
          const std::unique_ptr<Engine> engine = make_cpu_engine(task, kernels);
          engine->feed(engine->feed({}, &samples, false), nullptr, false);
          std::vector<double> all;
          for (Index t = 0; t < trackers; ++t) {
            for (const double value : engine->state(t)) all.push_back(value);
          }
          return all;
        });
  }
}

// A pack lists the features of all its lanes together, and takes them back one lane at a time.
TEST(Layouts, GiveBackTheWindowsThatTheyTakeInAnyOrder) {
  constexpr Index trackers = 6;
  constexpr Index length = 30;
  const Options options{.features = 21, .rank = 2, .method = Method::refit, .window = length};
  const Matrix streams = make_streams({21, 2, length, 0.2}, trackers);
  const auto window_of = [&](Index t) {
    SparseRows rows;
    for (Index j = t * length; j < (t + 1) * length; ++j)
      rows.add_row(21, std::identity(), [&](Index i) { return static_cast<float>(streams(j, i)); });
    return rows;
  };
  expect_alike_in_each_layout(options, trackers, [&](const Task& task, const EntryPoints& kernels) {
    const std::unique_ptr<Engine> engine = make_cpu_engine(task, kernels);
    engine->restore(3, {}, {}, window_of(0));  // which its own replaces
    for (const Index t : {4, 1, 3, 0, 5, 2}) engine->restore(t, {}, {}, window_of(t));
    for (Index t = 0; t < trackers; ++t) {
      const SparseRows window = engine->window(t, length);
      EXPECT_EQ(window.offsets, window_of(t).offsets);
      EXPECT_EQ(window.features, window_of(t).features);
      EXPECT_EQ(window.values, window_of(t).values);
    }
    engine->feed({length, 0, 0, 0}, nullptr, false);
    return engine->state(3);
  });
}

TEST(Layouts, PacksAreForManyTrackersThatShareFeatures) {
  const auto pay = [](Index features, Index rank, double observed, Index trackers) {
    const Options options = resolve({.features = features, .rank = rank});
    return packs_pay({options, Precision::float64, trackers, {.threads = 1}}, observed);
  };
  EXPECT_TRUE(pay(30, 2, 0.6, 64));
  EXPECT_FALSE(pay(30, 2, 0.6, 1));
  EXPECT_FALSE(pay(10'000, 5, 0.02, 64));
  EXPECT_FALSE(pay(1000, 24, 0.1, 64));
  EXPECT_FALSE(pay(2000, 3, 0.03, 16));
  EXPECT_FALSE(pay(30'000, 1, 0.05, 3));
}

}  // namespace snipe::test
