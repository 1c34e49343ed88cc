// One tracker whose features are spread over processes, and shards that are merged over them.

#include <gtest/gtest.h>

#include <fstream>

#include "core/settings.hpp"
#include "snipe/snipe.hpp"
#include "support/data.hpp"
#include "support/processes.hpp"

namespace snipe::test {

namespace {

using Shared = Tracker<double>;

/// Uneven shares. Of three or more processes the first has none, and the second fewer than the
/// rank.
FeatureRange share_of(const Team& team, Index features) {
  const auto edge = [&](Index k) {
    if (team.size > 2 && k <= 2) return k == 2 ? Index{2} : 0;
    return features * k * k / (team.size * team.size);
  };
  return {edge(team.rank), edge(team.rank + 1) - edge(team.rank)};
}

template <class T>
MatrixView<T> columns(MatrixView<T> a, FeatureRange range) {
  return a.transposed().slice(range.first, range.count).transposed();
}

Shared split(Options options, const Team& team) {
  options.features = share_of(team, options.features).count;
  return Shared::split(options, team);
}

void feed_share(Shared& tracker, const Team& team, oracle::View rows) {
  tracker.update(columns(rows, share_of(team, rows.cols)));
}

/// Within this process's rows, signs and order included.
double basis_difference(const Estimate& own, const Estimate& whole, const Team& team) {
  const FeatureRange range = share_of(team, whole.basis().rows());
  EXPECT_EQ(own.basis().rows(), range.count);
  return oracle::largest_difference(own.basis(),
                                    whole.basis().view().slice(range.first, range.count));
}

/// Offsets, unequal units, an outage, an empty row and a spike.
Matrix unkind_samples(Index features, Index samples) {
  return edited(make_data({features, 3, samples, 0.6, 0.002, 0.7}).samples,
                [&](Index j, Index i, double x) {
                  if (j == 11 || (i < features / 4 && j < 20)) return hole;
                  return (j == 33 ? 4 : 1) * x * static_cast<double>(1 + i % 3) +
                         0.01 * static_cast<double>(i % 5);
                });
}

std::string contents_of(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  return {std::istreambuf_iterator<char>(file), {}};
}

}  // namespace

TEST(Split, AgreesWithOneProcess) {
  for (const Options& variant :
       {Options{.features = 90, .rank = 3},
        Options{.features = 530, .rank = 3, .center = true, .scale = true, .forget = 0.999}}) {
    const Matrix samples = unkind_samples(variant.features, 75);
    for (const Method method : all_methods) {
      Options options = variant;
      options.method = method;
      options.block = method == Method::sketch || method == Method::power ? 40 : 0;
      Shared whole(options);
      whole.update(samples);
      whole.flush();
      const Estimate expected = whole.estimate();
      for (const int size : {1, 2, 3, 5}) {
        if (size < 5 && method != Method::snipe && method != Method::sketch) continue;
        on_processes(size, [&](const Team& team) {
          SCOPED_TRACE(name_of(method) + " on " + std::to_string(size));
          Shared tracker = split(options, team);
          feed_share(tracker, team, samples);
          tracker.flush();
          const Estimate own = tracker.estimate();
          EXPECT_LT(basis_difference(own, expected, team), 1e-10);
          EXPECT_NEAR(own.explained_variance_ratio()[2], expected.explained_variance_ratio()[2],
                      1e-10);
          EXPECT_NEAR(own.noise_variance() / expected.noise_variance(), 1, 1e-8);
          EXPECT_EQ(tracker.counts().observed, whole.counts().observed);
        });
      }
    }
  }
}

TEST(Split, SumsThatRoundDifferentlyOnEachProcessDoNoHarm) {
  const Matrix samples = unkind_samples(530, 150);
  for (const Method method : all_methods) {
    const Options options{.features = 530,
                          .rank = 3,
                          .method = method,
                          .block = method == Method::power ? 40 : 0,
                          .center = true};
    Shared whole(options);
    whole.update(samples);
    whole.flush();
    const Estimate expected = whole.estimate();
    on_processes(4, [&](Team team) {
      // Each process adds the parts in an order of its own.
      team.all_reduce = [team](double* values, std::size_t count, bool largest) {
        std::vector<double> all(count * team.size);
        team.all_gather(values, all.data(), count * sizeof(double));
        for (std::size_t k = 0; k < count; ++k) {
          for (int turn = 1; turn < team.size; ++turn) {
            const double part = all[(team.rank + turn) % team.size * count + k];
            values[k] = largest ? std::max(values[k], part) : values[k] + part;
          }
        }
      };
      Shared tracker = split(options, team);
      feed_share(tracker, team, samples);
      tracker.flush();
      const Estimate own = tracker.estimate();
      EXPECT_LT(basis_difference(own, expected, team), 1e-9) << name_of(method);
      const double variance = own.explained_variance()[2];
      double variances[4];
      team.all_gather(&variance, variances, sizeof(double));
      EXPECT_EQ(std::ranges::count(variances, variance), 4) << name_of(method);
    });
  }
}

TEST(Split, StartsWarmAndScoresAndFills) {
  const Matrix samples = unkind_samples(60, 50);
  const Matrix start = gaussian(60, 3, 1);
  for (const Method method : {Method::snipe, Method::sketch}) {
    const Options options{.features = 60, .rank = 3, .method = method, .center = true};
    const auto results = [&](Shared& tracker, FeatureRange range, bool wants_anomalies) {
      tracker.warm_start(start.view().slice(range.first, range.count));
      tracker.update(columns(samples.view(), range));
      const Estimate estimate = tracker.estimate();
      Matrix out(50, 3 + 2 * 60);
      std::vector<double> anomalies(wants_anomalies ? 50 : 0);
      estimate.transform(columns(samples.view(), range),
                         {.scores = columns(out.view(), {0, 3}), .anomalies = anomalies});
      Matrix filled = samples;
      estimate.impute(columns(filled.view(), range),
                      columns(out.view(), {3 + range.first, range.count}));
      return std::tuple{out, filled, wants_anomalies ? anomalies[33] : 0};
    };
    Shared whole(options);
    const auto expected = results(whole, {0, 60}, true);
    on_processes(4, [&](const Team& team) {
      Shared tracker = split(options, team);
      const FeatureRange range = share_of(team, 60);
      const auto [out, filled, anomaly] = results(tracker, range, team.rank == 0);
      const auto difference = [](const Matrix& a, const Matrix& b, FeatureRange part) {
        return oracle::largest_difference(columns(a.view(), part), columns(b.view(), part));
      };
      EXPECT_LT(difference(out, std::get<0>(expected), {0, 3}), 1e-10);
      EXPECT_LT(difference(out, std::get<0>(expected), {3 + range.first, range.count}), 1e-10);
      EXPECT_LT(difference(filled, std::get<1>(expected), range), 1e-10);
      EXPECT_NEAR(anomaly, team.rank == 0 ? std::get<2>(expected) : 0, 1e-8);
    });
  }
}

TEST(Split, ACheckpointReopensOnAnyNumberOfProcesses) {
  for (const Index features : {70, 530}) {
    const Matrix samples = unkind_samples(features, 70);
    for (const Method method :
         {Method::snipe, Method::snipe_memory, Method::refit, Method::sketch}) {
      SCOPED_TRACE(name_of(method));
      const Options options{.features = features,
                            .rank = 3,
                            .method = method,
                            .block = method == Method::sketch ? 35 : 0,
                            .center = true};
      const std::string first = temporary_path();
      const std::string again = temporary_path();
      const std::string last = temporary_path();
      on_processes(3, [&](const Team& team) {
        Shared tracker = split(options, team);
        feed_share(tracker, team, samples.view().slice(0, 41));
        tracker.save(first);
      });
      on_processes(2, [&](const Team& team) {
        Shared tracker = Shared::load_split(first, share_of(team, features).count, team);
        Shared(tracker).save(again);
        feed_share(tracker, team, samples.view().slice(41, 29));
        tracker.save(last);
      });
      Shared unbroken(options);
      unbroken.update(samples);
      EXPECT_TRUE(contents_of(first) == contents_of(again));
      EXPECT_EQ(Shared::load(last).counts().observed, unbroken.counts().observed);
      EXPECT_LT(oracle::largest_difference(Shared::load(last).basis(), unbroken.basis()), 1e-10);
    }
  }
}

TEST(Split, AFaultOnOneProcessIsTheSameErrorOnAll) {
  const Options options{.features = 30, .rank = 3};
  const Matrix samples = unkind_samples(30, 20);
  const std::string before = temporary_path();
  const std::string after = temporary_path();
  on_processes(3, [&](const Team& team) {
    const bool odd = team.rank == 2;
    const auto refusal = [](auto work) { return message_of<std::invalid_argument>(work); };
    Shared tracker = split(options, team);
    feed_share(tracker, team, samples);
    tracker.save(before);
    const Matrix spoilt = edited(
        samples, [](Index j, Index i, double x) { return j == 19 && i == 7 ? HUGE_VAL : x; });
    EXPECT_EQ(refusal([&] { feed_share(tracker, team, spoilt); }),
              "process 2: sample 19, feature 5 is infinite; mark a missing entry with NaN");
    EXPECT_EQ(refusal([&] { feed_share(tracker, team, samples.view().slice(0, odd ? 0 : 9)); }),
              "the processes disagree: process 0 has an update with 9 samples, but process 2 has "
              "an update with 0 samples");
    EXPECT_EQ(refusal([&] { odd ? tracker.update(samples) : feed_share(tracker, team, samples); }),
              "process 2: the samples have 30 features, but the model has 28");
    EXPECT_EQ(
        refusal([&] { odd ? tracker.flush() : (void)tracker.estimate(); }),
        "the processes disagree: process 0 has a call for the estimate, but process 2 has a flush");
    EXPECT_EQ(refusal([&] { (void)split({.features = 30, .rank = odd ? 4 : 3}, team); }),
              "the processes disagree: process 0 has rank 3, but process 2 has rank 4");
    EXPECT_EQ(refusal([&] { (void)Shared::load_split(before, 9, team); }),
              before + " has 30 features, but those of the processes add up to 27");
    EXPECT_TRUE(message_of<std::runtime_error>([&] {
                  tracker.save(before + "/below");
                }).starts_with("process 0: cannot write"));
    EXPECT_TRUE(message_of<std::runtime_error>([&] {
                  tracker.save("/dev/full");
                }).ends_with("No space left on device"));
    EXPECT_TRUE(message_of<std::runtime_error>([&] {
                  (void)Shared::load_split(odd ? after : before, 10, team);
                }).starts_with("process 2: cannot open"));
    tracker.save(after);
  });
  EXPECT_TRUE(contents_of(before) == contents_of(after));
}

TEST(Split, TheBytesOfABlockDoNotDependOnTheFeatures) {
  const auto traffic = [](Index features) {
    const Matrix samples = make_data({features, 3, 18, 0.5}).samples;
    std::size_t sent = 0;
    on_processes(2, [&](Team team) {
      std::size_t own = 0;
      team.all_gather = [&, gather = team.all_gather](const void* mine, void* all,
                                                      std::size_t bytes) {
        own += bytes;
        gather(mine, all, bytes);
      };
      Shared tracker = split({.features = features, .rank = 3}, team);
      feed_share(tracker, team, samples.view().slice(0, 12));
      own = 0;
      feed_share(tracker, team, samples.view().slice(12, 6));
      if (team.rank == 0) sent = own;
    });
    return sent;
  };
  // The call's 4; the largest value; b systems; their misfits; and EᵀE.
  constexpr std::size_t doubles = 4 + 1 + 6 * (6 + 3) + 6 * 2 + 6 * 6;
  EXPECT_EQ(traffic(50), 8 * doubles);
  EXPECT_EQ(traffic(9000), 8 * doubles);
}

TEST(Split, ShardsAreMergedOverATeam) {
  const Matrix table = edited(make_data({.samples = 100, .observed = 1, .noise = 0.1}).whole,
                              [](Index j, Index, double x) {
                                return x * (j < 25 ? 1 : j < 60 ? 3 : 2);
                              });
  const oracle::Svd svd = oracle::svd(table.view().transposed(), 3);
  const Options options{.features = 20, .rank = 3, .method = Method::sketch};
  for (const int size : {1, 2, 5}) {
    on_processes(size, [&](const Team& team) {
      Tracker<double> shard(options);
      const FeatureRange rows = share_of(team, 100);
      shard.update(table.view().slice(rows.first, rows.count));
      Options unlike = options;
      unlike.center = team.rank == 3;
      EXPECT_EQ(
          message_of<std::invalid_argument>([&] { Tracker<double>(unlike).merge(team); }),
          size > 3 ? "process 2: cannot merge: center is false in one and true in the other" : "");
      shard.merge(team);
      EXPECT_EQ(shard.counts().samples, 100);
      EXPECT_LT(oracle::distance(svd.left, shard.basis()), 1e-12);
    });
  }
}

}  // namespace snipe::test
