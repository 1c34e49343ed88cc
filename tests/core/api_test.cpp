// The public C++ interface.

#include <gtest/gtest.h>

#include "snipe/eigen.hpp"
#include "snipe/snipe.hpp"
#include "support/data.hpp"

namespace snipe::test {

template <class T>
class Api : public testing::Test {
 protected:
  Data data = make_data({.samples = 600});
  std::vector<T> values{data.samples.data(), data.samples.data() + 600 * 20};
  MatrixView<const T> samples{values.data(), 600, 20};
  Options options{.features = 20, .rank = 3};
};
using Precisions = testing::Types<float, double>;
TYPED_TEST_SUITE(Api, Precisions);

TYPED_TEST(Api, ATrackerLearnsFillsAndScores) {
  Tracker<TypeParam> tracker(this->options);
  tracker.update(this->samples);
  EXPECT_EQ(tracker.backend(), Backend::simd);
  EXPECT_EQ(tracker.options().block, 6);
  EXPECT_LT(oracle::distance(this->data.truth, tracker.basis()), 1e-5);

  Matrix scores(600, 3);
  tracker.transform(this->samples, scores);
  EXPECT_LT(oracle::largest_difference(scores, oracle::product(this->data.whole, tracker.basis())),
            1e-4);
  tracker.impute({this->values.data(), 600, 20});
  EXPECT_LT(oracle::largest_difference(as_row({this->values.begin(), this->values.end()}),
                                       {this->data.whole.data(), 1, 12'000}),
            1e-4);
}

TYPED_TEST(Api, OneSampleAtATimeCopiedAndSavedIsTheSame) {
  Tracker<TypeParam> whole(this->options);
  Tracker<TypeParam> single(this->options);
  whole.update(this->samples);
  const std::string path = temporary_path();
  for (Index j = 0; j < 600; ++j) {
    std::vector<Index> indices;
    std::vector<TypeParam> entries;
    for (Index i = 0; i < 20; ++i) {
      if (std::isnan(this->samples(j, i))) continue;
      indices.push_back(i);
      entries.push_back(this->samples(j, i));
    }
    j % 2 == 0 ? single.update(indices, entries)
               : single.update(std::span(&this->samples(j, 0), 20));
    if (j == 100) single = Tracker<TypeParam>(std::as_const(single));
    if (j == 200) {
      single.save(path);
      single = Tracker<TypeParam>::load(path);
    }
  }
  EXPECT_TRUE(single.basis() == whole.basis());
}

TEST(Api, WrongOptionsAreNamed) {
  const auto refusal = [](const Options& options) {
    return message_of<std::invalid_argument>([&] { Tracker<double>{options}; });
  };
  EXPECT_EQ(refusal({.rank = 1}), "features must be from 1 to 100000000, not 0");
  EXPECT_EQ(refusal({.features = 4, .rank = 5}),
            "rank must be at most the number of features, 4, not 5");
  EXPECT_EQ(refusal({.features = 9, .rank = 5, .block = 4}),
            "block must be from 5 to 16384, not 4");
  EXPECT_EQ(refusal({.features = 9, .rank = 1, .ridge = hole}),
            "ridge must be finite and not negative, not nan");
  EXPECT_EQ(refusal({.features = 9, .rank = 1, .forget = 0}), "forget must be in (0, 1], not 0");
  EXPECT_THROW(Batch<double>({.features = 9, .rank = 1}, 0), std::invalid_argument);
  EXPECT_THROW((void)Batch<double>({.features = 9, .rank = 1}, 2).status(2), std::invalid_argument);
}

TEST(Api, EigenMatricesAreViewedInPlace) {
  const Data data = make_data({});
  const Eigen::MatrixXd by_columns = as_eigen(data.samples).transpose();
  Tracker<double> ours({.features = 20, .rank = 3});
  Tracker<double> theirs = ours;
  ours.update(data.samples);
  theirs.update(view(by_columns).transposed());
  EXPECT_TRUE(ours.basis() == theirs.basis());
  EXPECT_EQ(view(by_columns.rightCols(2)).data, &by_columns(0, 58));
}

TEST(Metrics, FollowTheirFormulas) {
  const double angles[] = {1e-11, 0.5};
  Matrix axes(5, 2);
  Matrix turned(5, 2);
  for (Index k = 0; k < 2; ++k) {
    axes(k, k) = 3;
    turned(k, k) = std::cos(angles[k]);
    turned(2 + k, k) = std::sin(angles[k]);
  }
  const Matrix mixed = oracle::product(turned, gaussian(2, 2, 0));
  EXPECT_NEAR(principal_angles(axes, mixed)[0], 1e-11, 1e-15);
  EXPECT_NEAR(principal_angles(axes, mixed)[1], 0.5, 1e-15);
  EXPECT_NEAR(grassmann_distance(axes, mixed), std::sin(0.5) / std::sqrt(2), 1e-15);
  EXPECT_NEAR(coherence(axes), 2.5, 1e-15);
  EXPECT_NEAR(coherence(Matrix(5, 1, 2)), 1, 1e-15);
  EXPECT_THROW(coherence(Matrix(5, 2, 1)), std::invalid_argument);
  EXPECT_THROW(grassmann_distance(axes, Matrix(4, 2)), std::invalid_argument);
}

}  // namespace snipe::test
