// Arenas, sized views, and the weighted posterior.

#include <gtest/gtest.h>

#include "common/posterior.hpp"
#include "core/options.hpp"
#include "support/data.hpp"
#include "support/kernel_views.hpp"

namespace snipe::test {

TEST(Sized, IsGivenForKnownSidesThatLieInOnePiece) {
  Matrix values = gaussian(40, 40, 1);
  const auto compiled_side = [](portable::Matrix<double> a) {
    int side = 0;
    const auto note = [&](auto view) {
      if constexpr (!std::is_integral_v<decltype(view.rows)>) side = decltype(view.rows)::size;
      EXPECT_EQ(&view(a.rows - 1, 1), &a(a.rows - 1, 1));
    };
    portable::with_known_side(note, a);
    return side;
  };
  EXPECT_EQ(compiled_side({values.data(), 3, 3, 3, 1}), 3);
  EXPECT_EQ(compiled_side({values.data(), 3, 3, 40, 1}), 0);
  EXPECT_EQ(compiled_side(for_kernels(values)), 0);
}

TEST(Posterior, WithAnyWeightsIsThatOfLapack) {
  constexpr Index n = 150;
  constexpr Index samples = 5;
  constexpr double ridge = 0.3;
  for (const Index r : {1, 4, 9}) {
    Matrix loadings = gaussian(n, r, 1);
    const Matrix y = gaussian(samples, n, 2);
    Matrix weights =
        edited(gaussian(samples, n, 3), [](Index, Index, double x) { return x < 0 ? 0 : x * x; });
    Matrix grams(samples, r * (r + 1) / 2);
    Matrix means(samples, r);
    std::vector<double> prior(grams.cols());
    for (Index a = 0; a < r; ++a) prior[a * (a + 3) / 2] = ridge;
    std::vector<double> scratch(20'000);
    const portable::Arena<double> spare(scratch.data(), std::ssize(scratch));
    for (Index k = 0; k < samples * n; ++k) {
      const auto [j, i] = std::div(k, n);
      for (Index a = 0; a < r; ++a) {
        means(j, a) += weights(j, i) * y(j, i) * loadings(i, a);
        for (Index b = 0; b <= a; ++b)
          grams(j, a * (a + 1) / 2 + b) += weights(j, i) * loadings(i, a) * loadings(i, b);
      }
    }
    portable::solve_packed<double>(
        for_kernels(means), {},
        {for_kernels(grams), for_kernels(means), {prior.data(), grams.cols(), 1}, {}}, spare);

    // Rows that are multiplied by the roots of their weights give plain least squares.
    for (Index j = 0; j < samples; ++j) {
      const Matrix expected = oracle::weights(
          edited(loadings, [&](Index i, Index, double x) { return std::sqrt(weights(j, i)) * x; }),
          edited(Matrix(1, n),
                 [&](Index, Index i, double) { return std::sqrt(weights(j, i)) * y(j, i); }),
          ridge);
      for (Index k = 0; k < r; ++k) EXPECT_NEAR(means(j, k), expected.data()[k], n * 0x1p-52);
    }
  }
}

#ifdef SNIPE_CHECKS_BOUNDS
TEST(Arena, StopsWhenItRunsOut) {
  double memory[10];
  portable::Arena<double> arena(memory, 10);
  arena.matrix(2, 5);
  EXPECT_DEATH(arena.take(1), "has run out");
}

TEST(Arena, SufficesForEveryMethodOnExtremeShapes) {
  const Options shapes[] = {{.features = 1, .rank = 1},
                            {.features = 17, .rank = 17},
                            {.features = 600, .rank = 1},
                            {.features = 40, .rank = 2, .block = 70},
                            {.features = 70, .rank = 18, .center = true, .scale = true}};
  for (Options options : shapes) {
    for (const Method method : all_methods) {
      options.method = method;
      for (const Index trackers : {1, 4}) {
        Ensemble batch({options, Precision::float32, trackers, {.backend = Backend::simd}});
        feed(batch, make_streams({options.features, options.rank, 75, 0.9, 0.1}, trackers));
        batch.flush();
        EXPECT_EQ(batch.estimate(0).basis().cols(), options.rank);
      }
    }
  }
}
#endif

}  // namespace snipe::test
