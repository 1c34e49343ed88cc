#include <gtest/gtest.h>

#include <random>

#include "core/bytes.hpp"
#include "support/data.hpp"
#include "tables/model.hpp"

namespace snipe::test {

namespace {

std::string small_model(Method method = Method::snipe) {
  Ensemble model(
      {{.features = 5, .rank = 2, .method = method, .center = true}, Precision::float64, 1, {}});
  model.set_feature_names({"a", "b", "c", "d", "e"});
  feed(model, make_data({.features = 5, .rank = 2, .samples = 9}).samples);
  return model.to_bytes();
}

std::string refusal(const std::string& bytes) {
  return message_of<std::exception>([&] { (void)Ensemble::from_bytes(bytes, {}); });
}

}  // namespace

TEST(ModelFile, ItsChecksumIsCrc32) { EXPECT_EQ(crc32_of("123456789"), 0xCBF43926U); }

TEST(ModelFile, EveryTruncationAndEveryChangedByteIsRefused) {
  const std::string bytes = small_model();
  ASSERT_EQ(refusal(bytes), "");
  for (std::size_t k = 1; k < bytes.size(); ++k) {
    ASSERT_EQ(refusal(bytes.substr(0, k)), "it is truncated") << k;
    std::string altered = bytes;
    altered[k] ^= 4;
    ASSERT_NE(refusal(altered), "") << k;
  }
  EXPECT_EQ(refusal(bytes + "x"), "it has bytes after its end");
  EXPECT_EQ(refusal("a,b\n1,2\n"), "it is not a snipe model");
}

TEST(ModelFile, ANewerVersionIsRefusedAsSuch) {
  std::string bytes = small_model();
  bytes[8] = 5;
  EXPECT_TRUE(refusal(resealed(bytes)).starts_with("it has format version 5, from a newer snipe"));
}

TEST(ModelFile, DamageUnderAGoodChecksumIsRefusedOrHarmless) {
  std::mt19937 random(0);
  const Matrix more = make_data({.features = 5, .rank = 2, .samples = 9}).samples;
  int refused = 0;
  for (const Method method : all_methods) {
    const std::string bytes = small_model(method);
    for (int k = 0; k < 200; ++k) {
      std::string altered = bytes;
      altered[random() % bytes.size()] = static_cast<char>(random());
      const std::string message = message_of<std::exception>([&] {
        Ensemble model = Ensemble::from_bytes(resealed(altered), {});
        feed(model, more);
        EXPECT_LT(oracle::orthonormality_error(model.flushed_estimate(0).basis()), 1e-12);
      });
      refused += message.empty() ? 0 : 1;
    }
  }
  EXPECT_GT(refused, 300);
}

TEST(ModelFile, DamageToTheTableSectionIsRefusedOrHarmless) {
  Matrix rows = make_data({.features = 5, .rank = 2, .samples = 24, .noise = 0.1}).samples;
  rows(3, 3) = 1e6;
  tables::Model model(
      {tables::Goal::fill, {{.features = 5, .center = true}, {}, 0, {}}, false, 1, {"2=0:1"}});
  model.learn(rows);
  (void)model.imputer(tables::Freshness::exact);
  const std::string bytes = model.to_bytes();
  const std::size_t section = model.tracker(tables::Freshness::exact).to_bytes().size() - 8;
  std::mt19937 random(0);
  int refused = 0;
  for (int k = 0; k < 600; ++k) {
    std::string altered = bytes;
    altered[section + random() % (bytes.size() - section)] = static_cast<char>(random());
    const std::string message = message_of<std::exception>([&] {
      tables::Model loaded = tables::Model::from_bytes(resealed(altered), {});
      Matrix filled = rows;
      tables::Findings findings(5);
      loaded.imputer(tables::Freshness::recent).impute(filled, {}, findings, loaded.workers());
      EXPECT_EQ(filled(3, 3), 1e6);
    });
    refused += message.empty() ? 0 : 1;
  }
  EXPECT_GT(refused, 50);
  EXPECT_LT(refused, 550);
}

}  // namespace snipe::test
