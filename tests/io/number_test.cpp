#include <gtest/gtest.h>

#include <random>

#include "io/text/short_number.hpp"

namespace snipe::test {

TEST(ShortNumbers, AreReadAsTheCLibraryReadsThem) {
  std::mt19937 random(0);
  const std::string letters = "01234567890123456789012345678901234567890123456789.....--,/:e \xb0";
  int read = 0;
  for (int k = 0; k < 200'000; ++k) {
    std::string text(1 + random() % 10, ' ');
    for (char& letter : text) letter = letters[random() % letters.size()];
    double value = 0;
    const std::string followed = text + "7.7,-7777";
    if (!io::read_short_number({followed.data(), text.size()}, '.', value)) continue;
    ++read;
    char* end = nullptr;
    ASSERT_EQ(std::bit_cast<std::uint64_t>(value),
              std::bit_cast<std::uint64_t>(std::strtod(text.c_str(), &end)))
        << text;
    ASSERT_EQ(*end, '\0') << text;
  }
  EXPECT_GT(read, 30'000);
}

}  // namespace snipe::test
