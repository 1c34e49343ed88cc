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

TEST_F(CInterface, TellsItsOptionsAndItsVersion) {
  const char* text = nullptr;
  for (const auto& [name, expected] : {std::pair{"method", "snipe"}, {"block", "6"}}) {
    ASSERT_EQ(snipe_batch_option(batch, name, &text), SNIPE_OK);
    EXPECT_STREQ(text, expected);
  }
  ASSERT_EQ(snipe_batch_option(batch, "backend", &text), SNIPE_OK);
  EXPECT_STRNE(text, "auto");
  EXPECT_EQ(snipe_batch_option(batch, "nonsense", &text), SNIPE_INVALID_ARGUMENT);
  EXPECT_EQ(snipe_version(), std::to_string(SNIPE_VERSION_MAJOR) + "." +
                                 std::to_string(SNIPE_VERSION_MINOR) + "." +
                                 std::to_string(SNIPE_VERSION_PATCH));
}

TEST_F(CInterface, RefusesToFillSharedSamplesInPlace) {
  snipe_batch_destroy(batch);
  ASSERT_EQ(snipe_batch_create(options, 2, &batch), SNIPE_OK);
  std::vector<double> rows(40);
  EXPECT_EQ(snipe_batch_impute(batch, rows.data(), 1, 20, 0, rows.data()), SNIPE_INVALID_ARGUMENT);
  EXPECT_EQ(snipe_batch_impute(batch, rows.data(), 1, 20, 20, rows.data()), SNIPE_OK);
}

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

TEST_F(CInterface, ServesAllTrackersInOneCall) {
  const Matrix streams = make_streams({}, 3);
  const Index counts[] = {60, 0, 25};
  snipe_batch_destroy(batch);
  ASSERT_EQ(snipe_batch_create(options, 3, &batch), SNIPE_OK);
  ASSERT_EQ(snipe_batch_update_each(batch, streams.data(), counts, 20, 1200), SNIPE_OK);
  const Index offsets[] = {0, 1};
  const Index one_row[] = {0, 1, 0};
  ASSERT_EQ(snipe_batch_update_each_csr(batch, offsets, offsets, streams.data(), one_row),
            SNIPE_OK);
  Index count = 0;
  ASSERT_EQ(snipe_batch_count(batch, 1, "samples", &count), SNIPE_OK);
  EXPECT_EQ(count, 1);

  Matrix bases(9, 20);
  Matrix filled = streams;
  Matrix scores(180, 3);
  std::array<int32_t, 3> statuses{};
  ASSERT_EQ(snipe_batch_read(batch, bases.data(), nullptr, statuses.data()), SNIPE_OK);
  ASSERT_EQ(snipe_batch_transform(batch, streams.data(), 60, 20, 1200, scores.data()), SNIPE_OK);
  ASSERT_EQ(snipe_batch_impute(batch, filled.data(), 60, 20, 1200, filled.data()), SNIPE_OK);
  EXPECT_EQ(statuses, (std::array{1, 0, 1}));
  EXPECT_TRUE(std::isnan(bases(3, 0)));
  const oracle::View basis = bases.view().slice(6, 3).transposed();
  const oracle::View rows = streams.view().slice(120, 60);
  const Options resolved = Tracker<double>({.features = 20, .rank = 3}).options();
  EXPECT_LT(oracle::distance(basis, oracle::algorithm_one(rows.slice(0, 24), resolved).basis),
            1e-11);
  EXPECT_LT(oracle::largest_difference(filled.view().slice(120, 60), oracle::filled(basis, rows)),
            1e-11);
  EXPECT_NEAR(scores(120, 1), oracle::weights(basis, rows.slice(0, 1))(1, 0), 1e-11);
  EXPECT_EQ(snipe_batch_merge(batch, batch), SNIPE_INVALID_ARGUMENT);
  EXPECT_EQ(snipe_batch_update_each(batch, streams.data(), nullptr, 20, 0), SNIPE_INVALID_ARGUMENT);
}

TEST_F(CInterface, RunsASweep) {
  snipe_sweep* grid = nullptr;
  ASSERT_EQ(snipe_sweep_create(&grid), SNIPE_OK);
  for (const auto& [name, text] : {std::pair{"features", "20"},
                                   {"rank", "2"},
                                   {"samples", "200"},
                                   {"method", "grouse, refit"},
                                   {"observed", "0.5,0.7"},
                                   {"trials", "5"},
                                   {"reach", "0.1,0.01"},
                                   {"each_trial", "true"}})
    ASSERT_EQ(snipe_sweep_set(grid, name, text), SNIPE_OK) << snipe_last_error();
  EXPECT_EQ(snipe_sweep_set(grid, "observed", "0.5,half"), SNIPE_INVALID_ARGUMENT);
  const char* method = nullptr;
  EXPECT_EQ(snipe_sweep_text(grid, 0, "method", &method), SNIPE_WRONG_STATE);
  Index points = 0;
  ASSERT_EQ(snipe_sweep_run(grid, nullptr, &points), SNIPE_OK);
  EXPECT_EQ(points, 4);

  const Outcome expected = sweep({{.options = {.features = 20, .rank = 2, .method = Method::refit},
                                   .data = {0.5},
                                   .samples = 200,
                                   .trials = 5,
                                   .reach = {0.1, 0.01},
                                   .each_trial = true}})[0];
  const auto values = [&](const char* name) {
    const double* first = nullptr;
    Index size = 0;
    snipe_sweep_values(grid, 2, name, &first, &size);
    return std::vector(first, first + size);
  };
  EXPECT_EQ(values("error_mean"), std::vector{expected.error.mean});
  EXPECT_EQ(values("reach.mean"), (std::vector{expected.reach[0].mean, expected.reach[1].mean}));
  EXPECT_EQ(values("each_trial.error").at(4), expected.each_trial[4].error);
  EXPECT_TRUE(values("reach").empty());
  EXPECT_STREQ(snipe_last_error(), "the sweep has no result named 'reach'");
  ASSERT_EQ(snipe_sweep_text(grid, 2, "method", &method), SNIPE_OK);
  EXPECT_STREQ(method, "refit");
  snipe_sweep_destroy(grid);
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
