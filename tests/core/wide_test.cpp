// Trackers that are wide enough to be cut into slices for threads. The references never cut them.

#include <gtest/gtest.h>

#include "backends/simd/slices.hpp"
#include "backends/state_layout.hpp"
#include "core/options.hpp"
#include "core/settings.hpp"
#include "methods/methods.hpp"
#include "snipe/snipe.hpp"
#include "support/data.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace snipe::test {

namespace {

constexpr Index wide = 100'100;  // at rank 2

/// Lets OpenMP offer more threads than there are cores.
template <class Work>
auto with_threads([[maybe_unused]] int threads, Work work) {
#ifdef _OPENMP
  const int before = omp_get_max_threads();
  omp_set_num_threads(threads);
#endif
  auto result = work();
#ifdef _OPENMP
  omp_set_num_threads(before);
#endif
  return result;
}

Ensemble fitted(const Options& options, const Matrix& streams, Index trackers = 1,
                Precision precision = Precision::float64, Backend backend = Backend::simd) {
  Ensemble batch({options, precision, trackers, {.backend = backend}});
  feed(batch, streams);
  batch.flush();
  return batch;
}

Options small_blocks(Method method) {
  return {.features = wide,
          .rank = 2,
          .method = method,
          .block = method == Method::sketch ? 26 : 4,
          .center = true,
          .window = 16};
}

}  // namespace

TEST(Wide, TheseTrackersAreWide) { EXPECT_TRUE(is_wide(small_blocks(Method::snipe))); }

TEST(Wide, TheLayoutOfAStateCoversAllOfIt) {
  for (const Method method : all_methods) {
    for (const Options& variant : {Options{.features = 9, .rank = 2},
                                   Options{.features = 700, .rank = 3, .center = true, .warmup = 8},
                                   Options{.features = 700, .rank = 3, .scale = true}}) {
      Options options = variant;
      options.method = method;
      options = resolve(options);
      EXPECT_EQ(StateLayout(options).size(options.features),
                (portable::footprint<portable::Block<double>>(options).state));
    }
  }
}

TEST(Wide, NoBitDependsOnTheThreadsAndTilesChangeOnlyRounding) {
  // The first tile is empty, and the last feature is always seen.
  const Matrix samples =
      edited(make_data({wide, 2, 26, 0.6, 0.004}).samples, [](Index j, Index i, double x) {
        return i < 10'500 ? hole : i + 1 == wide ? 0.01 * static_cast<double>(j % 3) : x;
      });
  for (const Method method : all_methods) {
    SCOPED_TRACE(name_of(method));
    const Options options = small_blocks(method);
    const Ensemble one = with_threads(1, [&] { return fitted(options, samples); });
    EXPECT_TRUE(with_threads(3, [&] { return fitted(options, samples); }).to_bytes() ==
                one.to_bytes());
    const Ensemble whole = fitted(options, samples, 1, Precision::float64, Backend::eigen);
    EXPECT_EQ(one.counts(0).observed, whole.counts(0).observed);
    EXPECT_LT(oracle::distance(one.estimate(0).basis(), whole.estimate(0).basis()), 1e-9);
    EXPECT_NEAR(one.estimate(0).noise_variance(), whole.estimate(0).noise_variance(),
                1e-8 * whole.estimate(0).noise_variance());
  }
}

TEST(Wide, NearlyCompleteSamplesOfHighRankFollowThePaper) {
  const Options options{.features = 15'000, .rank = 14, .block = 16};
  const Matrix samples = make_data({15'000, 14, 32, 0.9}).samples;
  const Ensemble tracker = with_threads(2, [&] { return fitted(options, samples); });
  EXPECT_LT(oracle::distance(tracker.estimate(0).basis(),
                             oracle::algorithm_one(samples, tracker.options()).basis),
            1e-10);
}

TEST(Wide, TheThreadsMayChangeBetweenCalls) {
  const Options options = small_blocks(Method::refit);
  const Matrix streams = make_streams({wide, 2, 21, 0.3, 0.001}, 2);
  const Ensemble unbroken =
      with_threads(1, [&] { return fitted(options, streams, 2, Precision::float32); });
  Ensemble batch = with_threads(5, [&] { return Ensemble({options, Precision::float32, 2, {}}); });
  for (Index first = 0; const int threads : {5, 2, 3}) {
    first = with_threads(threads, [&] { return feed(batch, streams, first, 5), first + 5; });
  }
#pragma omp parallel num_threads(2)
#pragma omp single
  feed(batch, streams, 15);
  batch.flush();
  EXPECT_TRUE(batch.to_bytes() == unbroken.to_bytes());
}

TEST(Wide, SparseRowsAndUnequalCountsAreCutToo) {
  const Options options = small_blocks(Method::snipe_memory);
  const Matrix rows = make_data({wide, 2, 20, 0.2}).samples;
  std::vector<Index> offsets{0};
  std::vector<Index> indices;
  std::vector<double> values;
  for (Index k = 0; k < 20 * wide; ++k) {
    if (!std::isnan(rows.data()[k])) {
      indices.push_back(k % wide);
      values.push_back(rows.data()[k]);
    }
    if (k % wide == wide - 1) offsets.push_back(std::ssize(values));
  }
  const Ensemble batch = with_threads(3, [&] {
    Ensemble both({options, Precision::float64, 2, {}});
    both.update(CsrView<double>{offsets, indices, values, std::vector<Index>{7, 13}});
    both.flush();
    return both;
  });
  EXPECT_TRUE(batch.estimate(1).basis() ==
              fitted(options, oracle::copy_of(rows.view().slice(7, 13))).estimate(0).basis());
}

TEST(Wide, ATrialKeepsItsDataAndItsBits) {
  for (const DataModel& data :
       {DataModel{.observed = 0.5, .noise = 1e-3, .subspace = Subspace::coherent},
        DataModel{.observed = 0.05, .noise = 1e-3, .drift = 1e-3, .true_rank = 1},
        DataModel{.observed = 0.3, .sampling = Sampling::fixed, .jump = 9, .true_rank = 3},
        DataModel{.observed = 0.3, .sampling = Sampling::leverage}}) {
    const Experiment experiment{
        .options = {.features = wide, .rank = 2}, .data = data, .samples = 16, .reach = {0.5}};
    const auto run = [&](Backend backend) {
      return sweep({experiment}, {{.backend = backend}})[0];
    };
    const Outcome one = with_threads(1, [&] { return run(Backend::simd); });
    const Outcome whole = run(Backend::eigen);
    EXPECT_EQ(with_threads(3, [&] { return run(Backend::simd); }).error.mean, one.error.mean);
    EXPECT_NEAR(one.error.mean, whole.error.mean, 1e-9);
    EXPECT_NEAR(one.coherence_mean / whole.coherence_mean, 1, 1e-9);
  }
}

}  // namespace snipe::test
