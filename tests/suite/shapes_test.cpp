// Each rank that has kernels of its own, and the edges of the ways around an SVD.

#include "common/sized.hpp"
#include "suite/fixture.hpp"

namespace snipe::test {

namespace {

/// The tracker of the references, after the same samples.
Estimate expected_of(const Options& options, const Matrix& samples) {
  Ensemble reference({options, Precision::float64, 1, {Backend::eigen}});
  feed(reference, samples);
  return reference.estimate(0);
}

}  // namespace

TEST_P(EveryBackend, EachCompiledRankAndItsNeighboursFollowTheReference) {
  if (backend() == Backend::eigen) GTEST_SKIP() << "it is the reference";
  for (Index r = 1; r <= 17; ++r) {
    if (!portable::CompiledSizes::has(static_cast<int>(r)) && r % 8 != 1) continue;
    SCOPED_TRACE(r);
    const Index n = 4 * r + 9;
    const Matrix samples = make_streams({n, r, 6 * r, 0.85, 0.05}, 1);
    for_methods({.features = n, .rank = r},
                [&](const Options& options) {
                  Ensemble batch = make(options);
                  feed(batch, samples);
                  EXPECT_LT(oracle::distance(expected_of(options, samples).basis(),
                                             batch.estimate(0).basis()),
                            rounding(many_steps));
                },
                {Method::snipe, Method::snipe_memory, Method::grouse, Method::petrels});
  }
}

// One complete block with these singular values, whose first three have a known span. Its error may
// be the rounding of RᵀR over the gap.
TEST_P(EveryBackend, TheLeadingSubspaceIsRightAtEveryGapAndGrading) {
  constexpr Index n = 12;
  const Matrix u = oracle::svd(gaussian(n, 6, 1), 6).left;
  const Matrix v = oracle::svd(gaussian(6, 6, 2), 6).left;
  const std::vector<double> spectra[] = {{1, 1, 1, 0, 0, 0},          {1, 1, 1, 0.9, 0.9, 0.9},
                                         {1, 0.9, 0.8, 0.79, 0.1, 0}, {1, 0.5, 0.1, 0.05, 0, 0},
                                         {1, 1, 0.05, 0.01, 0.01, 0}, {1, 0.1, 0.03, 1e-3, 0, 0},
                                         {1, 0.1, 3e-3, 1e-4, 0, 0},  {1, 0.9, 0.8, 0.7999, 0, 0}};
  for (const std::vector<double>& sigma : spectra) {
    SCOPED_TRACE(&sigma - spectra);
    const Matrix scaled = edited(v, [&](Index, Index k, double x) { return x * sigma[k]; });
    const Ensemble batch =
        fitted({.features = n, .rank = 3}, oracle::product(scaled, u.view().transposed()));
    const double gap = sigma[2] * sigma[2] - sigma[3] * sigma[3];
    const double magnified = std::max(1 / sigma[2], sigma[3] / sigma[2] / gap);
    EXPECT_LT(oracle::distance({u.data(), n, 3, 6, 1}, batch.estimate(0).basis()),
              rounding(32 * magnified));
  }
}

TEST_P(EveryBackend, ATieAtTheRankGivesAnOrthonormalBasisInsideIt) {
  const Matrix rows =
      edited(Matrix(6, 9), [](Index j, Index i, double) { return i == j ? 1.0 : 0.0; });
  const Estimate estimate = fitted({.features = 9, .rank = 3}, rows).estimate(0);
  EXPECT_LT(oracle::orthonormality_error(estimate.basis()), rounding(32));
  for (Index k = 0; k < 9; ++k) EXPECT_NEAR(estimate.basis()(6 + k / 3, k % 3), 0, rounding(32));
}

// In float, RᵀR cannot hold a noise this faint beside the signal.
TEST_P(EveryBackend, FaintNoiseIsMeasuredBesideAStrongSignal) {
  const Options options{.features = 30, .rank = 3};
  for (const double noise : {1e-2, 1e-3, 1e-4, 2e-5}) {
    const Matrix samples = make_streams({30, 3, 240, 1, noise}, 1);
    EXPECT_NEAR(fitted(options, samples).estimate(0).noise_variance() /
                    expected_of(options, samples).noise_variance(),
                1, 0.05)
        << noise;
  }
}

}  // namespace snipe::test
