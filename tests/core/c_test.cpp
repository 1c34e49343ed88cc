#include <gtest/gtest.h>

#include "snipe/snipe.h"
#include "snipe/snipe.hpp"
#include "support/data.hpp"

namespace snipe::test {

class CInterface : public testing::Test {
 protected:
  void SetUp() override {
    ASSERT_EQ(snipe_options_create(&options), SNIPE_OK);
    ASSERT_EQ(snipe_options_set_number(options, "features", 20), SNIPE_OK);
    ASSERT_EQ(snipe_options_set(options, "rank", "3"), SNIPE_OK);
    ASSERT_EQ(snipe_batch_create(options, 1, &batch), SNIPE_OK);
  }
  void TearDown() override {
    snipe_estimate_destroy(estimate);
    snipe_batch_destroy(batch);
    snipe_options_destroy(options);
  }

  snipe_options* options = nullptr;
  snipe_batch* batch = nullptr;
  snipe_estimate* estimate = nullptr;
};

TEST_F(CInterface, HonoursLeadingDimensions) {
  Matrix padded = make_data({.features = 23}).samples;
  Tracker<double> tracker({.features = 20, .rank = 3});
  Matrix expected = oracle::copy_of({padded.data(), 60, 20, 23});
  tracker.update(expected);
  ASSERT_EQ(snipe_batch_update(batch, padded.data(), 60, 23, 0), SNIPE_OK);
  ASSERT_EQ(snipe_batch_estimate(batch, 0, &estimate), SNIPE_OK);

  Matrix components(3, 21, 7);
  ASSERT_EQ(snipe_estimate_basis(estimate, components.data(), 21), SNIPE_OK);
  EXPECT_TRUE(oracle::copy_of({components.data(), 20, 3, 1, 21}) == tracker.basis());
  EXPECT_EQ(components(2, 20), 7);
  ASSERT_EQ(snipe_estimate_impute(estimate, padded.data(), 60, 23, nullptr), SNIPE_OK);
  tracker.impute(expected);
  EXPECT_TRUE(oracle::copy_of({padded.data(), 60, 20, 23}) == expected);
}

TEST_F(CInterface, TurnsEachKindOfFailureIntoAStatus) {
  const Matrix samples(1, 20);
  EXPECT_EQ(snipe_options_set(options, "rnak", "3"), SNIPE_INVALID_ARGUMENT);
  EXPECT_STREQ(snipe_last_error(), "there is no option named 'rnak'");
  EXPECT_EQ(snipe_options_set_number(options, "rank", 2.5), SNIPE_INVALID_ARGUMENT);
  EXPECT_EQ(snipe_batch_update(batch, samples.data(), 1, 19, 0), SNIPE_INVALID_ARGUMENT);
  EXPECT_EQ(snipe_batch_flush(nullptr), SNIPE_INVALID_ARGUMENT);
  EXPECT_EQ(snipe_batch_estimate(batch, 0, &estimate), SNIPE_WRONG_STATE);
  EXPECT_EQ(snipe_batch_create(options, Index{1} << 40U, &batch), SNIPE_OUT_OF_MEMORY);
  EXPECT_EQ(snipe_batch_load(temporary_path().c_str(), nullptr, &batch), SNIPE_FAILURE);
  Index count = -1;
  EXPECT_EQ(snipe_batch_count(batch, 0, "samples", &count), SNIPE_OK);
  EXPECT_EQ(count, 0);
}

}  // namespace snipe::test
