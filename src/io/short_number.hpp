// Most cells are numbers of a few digits. Reading eight bytes at once, with no branch on their
// length, is faster than a general parser.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <string_view>

namespace snipe::io {

/// The top bit of each byte of the word that equals `c`.
inline std::uint64_t bytes_equal(std::uint64_t word, char c) {
  constexpr std::uint64_t low = 0x7f7f7f7f7f7f7f7f;
  word ^= 0x0101010101010101U * static_cast<unsigned char>(c);
  return ~(((word & low) + low) | word | low);
}

/// Reads an optional minus and four to eight characters: digits, and at most one decimal mark. Both
/// terms of the quotient are exact, so it is correctly rounded. Returns false for anything else.
inline bool read_short_number(std::string_view text, char decimal, double& value) {
  static constexpr double divisors[2][9] = {{1e7, 1e6, 1e5, 1e4, 1e3, 1e2, 1e1, 1, 1},
                                            {-1e7, -1e6, -1e5, -1e4, -1e3, -1e2, -1e1, -1, -1}};
  constexpr std::uint64_t zeros = 0x3030303030303030;
  const std::size_t negative = text[0] == '-' ? 1 : 0;
  text.remove_prefix(negative);
  if (text.size() < 4 || text.size() > 8) return false;
  std::uint32_t first = 0;
  std::uint32_t last = 0;
  std::memcpy(&first, text.data(), 4);
  std::memcpy(&last, text.data() + text.size() - 4, 4);
  const std::size_t padding = 8 * (8 - text.size());
  std::uint64_t word = std::uint64_t{last} << 32U | std::uint64_t{first} << padding |
                       (zeros & ((1ULL << padding) - 1));

  const std::uint64_t marks = bytes_equal(word, decimal);
  const std::uint64_t through_mark = marks != 0 ? marks ^ (marks - 1) : 0;
  word = (word & ~through_mark) | ((word << 8U | '0') & through_mark);
  if ((((word + 0x4646464646464646) | (word - zeros)) & 0x8080808080808080) != 0) return false;

  word = (word - zeros) * (10 << 8U | 1) >> 8U & 0x00ff00ff00ff00ff;  // pairs of digits,
  word = word * (100 << 16U | 1) >> 16U & 0x0000ffff0000ffff;         // fours,
  word = word * (10'000ULL << 32U | 1) >> 32U;                        // and all eight
  value = static_cast<std::int32_t>(word) / divisors[negative][std::countr_zero(marks) / 8];
  return true;
}

}  // namespace snipe::io
