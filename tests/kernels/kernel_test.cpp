// Single kernels, against known answers and LAPACK.

#include <Random123/philox.h>
#include <gtest/gtest.h>

#include <numeric>

#include <random>

#include "common/random.hpp"
#include "common/solve_block.hpp"
#include "common/symmetric_eigen.hpp"
#include "methods/snipe/leading_subspace.hpp"
#include "support/data.hpp"
#include "support/kernel_views.hpp"

namespace snipe::test {

namespace {

using Words = std::array<std::uint32_t, 4>;

Words encrypt(const Words& counter, std::uint64_t key) {
  std::uint64_t blocks[1][4] = {{counter[0], counter[1], counter[2], counter[3]}};
  portable::philox(blocks, key);
  Words out{};
  std::copy_n(blocks[0], 4, out.begin());
  return out;
}

}  // namespace

TEST(Philox, GivesTheKnownAnswersOfRandom123) {
  EXPECT_EQ(encrypt({}, 0), (Words{0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8}));
  EXPECT_EQ(encrypt({~0U, ~0U, ~0U, ~0U}, ~0ULL),
            (Words{0x408f276d, 0x41c83b0e, 0xa20bc7c6, 0x6d5451fd}));
  EXPECT_EQ(encrypt({0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344}, 0x299f31d0a4093822),
            (Words{0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1}));
}

TEST(Philox, AgreesWithRandom123OnRandomInput) {
  std::mt19937 random(0);
  const auto word = [&] { return static_cast<std::uint32_t>(random()); };
  for (int k = 0; k < 100; ++k) {
    const philox4x32_ctr_t counter{{word(), word(), word(), word()}};
    const philox4x32_key_t key{{word(), word()}};
    EXPECT_EQ(encrypt(std::to_array(counter.v), std::uint64_t{key[1]} << 32U | key[0]),
              std::to_array(philox4x32(counter, key).v));
  }
}

TEST(Gram, LosesNoDigitsWhereAMissingRowIsHuge) {
  constexpr Index n = 50;
  constexpr Index r = 14;
  constexpr Index missed = 3;  // the first rows
  for (const double size : {1.0, 1e9}) {
    Matrix factor = gaussian(n, r, 1);
    factor(1, 5) = size;
    const Matrix seen = edited(factor, [](Index i, Index, double x) { return i < missed ? 0 : x; });
    Matrix gram(r, r);
    std::vector<double> scratch(r * r);
    portable::Arena<double> arena(scratch.data(), std::ssize(scratch));
    portable::Complement<double> complement(for_kernels(factor), 8, arena);
    bool sums_missed_rows = false;
    complement.form(for_kernels(gram), true, [&](bool flipped) {
      const portable::Matrix<double> rows = for_kernels(factor);
      form_gram(for_kernels(gram), flipped ? rows.top(missed) : rows.part(missed, n - missed));
      sums_missed_rows = flipped;
    });
    EXPECT_LT(oracle::largest_difference(gram, oracle::product(seen.view().transposed(), seen)),
              1e-12);
    EXPECT_EQ(sums_missed_rows, size == 1);
  }
}

TEST(Fits, AreTheProductAtEveryRank) {
  constexpr Index n = 5;
  constexpr Index samples = 3;
  for (Index r = 1; r <= 2 * portable::fit_columns + 4; ++r) {
    Matrix factor = gaussian(n, r, 1);
    Matrix weights = gaussian(samples, r, 2);
    Matrix expected(samples, n);
    for (Index j = 0; j < samples; ++j) {
      for (Index i = 0; i < n; ++i) {
        for (Index k = 0; k < r; ++k) expected(j, i) += factor(i, k) * weights(j, k);
      }
    }
    Matrix raw(samples, n);
    Matrix work(samples, n);
    std::int32_t features[samples][1 + n];
    for (auto& row : features) std::iota(row + 1, row + 1 + (row[0] = n), 0);
    portable::add_fit<double>({for_kernels(raw), features[0], for_kernels(work), 0, samples},
                              for_kernels(factor), for_kernels(weights), true);
    EXPECT_LT(oracle::largest_difference(raw, expected), 1e-13) << "rank " << r;
  }
}

TEST(Normals, FollowTheNormalLaw) {
  constexpr int count = 40'000;
  portable::Normals<double> normals{{1, 2, portable::Purpose::noise, 3}};
  std::vector<double> draws(count);
  for (int k = 0; k < count; ++k) draws[k] = normals[k];
  std::sort(draws.begin(), draws.end());
  double largest = 0;
  for (int k = 0; k < count; ++k)
    largest =
        std::max(largest, std::abs(std::erfc(-draws[k] / std::sqrt(2)) / 2 - (k + 0.5) / count));
  EXPECT_LT(largest * std::sqrt(count), 1.63);  // Kolmogorov's test at 1%
}

TEST(LeadingSubspace, IsThatOfLapackOrIsLeftToTheSvd) {
  constexpr Index n = 40;
  int found = 0;
  for (unsigned seed = 0; seed < 120; ++seed) {
    const Index r = 1 + seed % 7;
    const Index b = r + seed % 11;
    const double size = std::pow(0.8, seed % 40);  // of E, at first as large as W
    // Ŝ is the first r axes. R is `block`, transposed.
    Matrix block = edited(gaussian(b, n, seed),
                          [&](Index, Index i, double x) { return i < r ? x : size * x; });
    const portable::Matrix<double> rows = for_kernels(block);
    const portable::Matrix<double> e = rows.columns(r, n - r).t();
    std::vector<double> memory(10'000);
    portable::Arena<double> arena(memory.data(), std::ssize(memory));
    const portable::Matrix<double> zeros = arena.matrix(b, r);
    const portable::Matrix<double> weights = stored(rows.left(r), arena);
    const portable::Matrix<double> cross = arena.matrix(b, b);
    const portable::LeadingSubspace<double> leading(b, r, arena);
    multiply(cross, e.t(), e);
    leading.find(weights, zeros, cross, arena);
    if (!leading.found()) continue;
    ++found;
    Matrix basis(n, r);
    copy(for_kernels(basis).top(r), leading.update.within);
    multiply(for_kernels(basis).part(r, n - r), e, leading.update.across);
    const oracle::Svd svd = oracle::svd(block.view().transposed(), r);
    const double rounding = 100 * 2.2e-16 * std::pow(svd.values[0] / svd.values[r - 1], 2);
    EXPECT_LT(oracle::distance(svd.left, basis), rounding) << seed;
    EXPECT_LT(oracle::orthonormality_error(basis), rounding) << seed;
    const Matrix scores = oracle::product(block, basis);
    EXPECT_LT(oracle::largest_difference(oracle::product(scores.view().transposed(), scores),
                                         {leading.variances.data, r, r}),
              rounding * svd.values[0] * svd.values[0])
        << seed;
    double discarded = 0;
    for (Index k = r; k < b; ++k) discarded += svd.values[k] * svd.values[k];
    EXPECT_NEAR(*leading.rest, discarded, 1e-9 * discarded) << seed;
  }
  EXPECT_TRUE(found > 80 && found < 115) << found;
}

TEST(Series, AgreeWithTheCLibrary) {
  for (int k = -100; k <= 100; ++k) {
    EXPECT_NEAR(portable::logarithm(std::exp(0.37 * k)), 0.37 * k, 1e-11);
    const auto [cos, sin] = portable::direction(portable::pi * k / 100);
    EXPECT_NEAR(cos, std::cos(portable::pi * k / 100), 1e-10);
    EXPECT_NEAR(sin, std::sin(portable::pi * k / 100), 1e-10);
  }
}

TEST(SymmetricEigen, IsAccurateOnFullDeficientAndGradedMatrices) {
  for (const Index m : {1, 2, 3, 10, 33}) {
    for (const auto& [rank, decay, size] :
         {std::tuple{m, 1.0, 1.0}, {(m + 1) / 2, 1.0, 1e120}, {m, 0.1, 1e-120}}) {
      const Matrix root = edited(
          gaussian(m, rank, m),
          [&, d = decay, s = size](Index, Index k, double x) { return s * x * std::pow(d, k); });
      const Matrix a = oracle::product(root, root.view().transposed());
      const std::vector<double> expected = oracle::svd(a, 1).values;
      Matrix destroyed = a;
      Matrix vectors(m, m);
      std::vector<double> values(m);
      std::vector<double> spare(4 * m);
      portable::eigen_by_qr(for_kernels(destroyed), {values.data(), m, 1}, for_kernels(vectors),
                            {spare.data(), std::ssize(spare)});
      portable::sort_largest({values.data(), m, 1}, for_kernels(vectors), m);

      const double rounding = 10 * static_cast<double>(m) * DBL_EPSILON;
      const Matrix stretched =
          edited(vectors, [&](Index k, Index, double x) { return x * values[k]; });
      EXPECT_LT(oracle::largest_difference(as_row(values), as_row(expected)),
                rounding * expected[0]);
      EXPECT_LT(oracle::largest_difference(oracle::product(vectors, a), stretched),
                rounding * expected[0]);
      EXPECT_LT(oracle::orthonormality_error(vectors), rounding);
    }
  }
}

}  // namespace snipe::test
